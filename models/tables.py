"""The tables. `events` is the truth; the others can be checked against it."""

from sqlalchemy import ForeignKey, Index, LargeBinary, UniqueConstraint
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column

from .migrations import TEXT, only


class Base(DeclarativeBase):
    type_annotation_map = {str: TEXT, bytes: LargeBinary}  # noqa: RUF012


class EventRow(Base):
    """Times are ISO 8601 text in UTC, so that what is hashed is exactly what is stored."""

    __tablename__ = "events"
    __table_args__ = (
        Index("events_by_campaign", "campaign", "seq"),
        Index("campaign_settings", "subject", "seq", **only("kind = 'campaign'")),
        Index("weighings_by_time", "happened_at", "campaign", **only("kind = 'weighing'")),
        Index("reports", "campaign", "seq", **only("kind = 'report'")),
    )

    seq: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    encoding: Mapped[int]
    campaign: Mapped[str | None]
    kind: Mapped[str]
    verb: Mapped[str]
    subject: Mapped[str]
    body: Mapped[str]
    replaces: Mapped[int | None] = mapped_column(ForeignKey("events.seq"), unique=True)
    actor: Mapped[str]
    reason: Mapped[str | None]
    happened_at: Mapped[str | None]
    recorded_at: Mapped[str]
    previous_hash: Mapped[str]
    hash: Mapped[str]


class HeadRow(Base):
    """The one row that names the last event, which shows a tail that was cut off by accident."""

    __tablename__ = "head"

    id: Mapped[int] = mapped_column(primary_key=True, autoincrement=False)
    seq: Mapped[int]
    hash: Mapped[str]


class CodeRow(Base):
    """The code on an item's label. It is never given to another item."""

    __tablename__ = "codes"
    __table_args__ = (
        UniqueConstraint("campaign", "item"),
        Index("codes_by_name", "campaign", "item", "code"),
    )

    code: Mapped[str] = mapped_column(primary_key=True)
    campaign: Mapped[str]
    item: Mapped[str]


class FileRow(Base):
    """A file as it was handed in. Kept in here, it is stored in one transaction with its event."""

    __tablename__ = "files"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]


class StandingRow(Base):
    """Where an item of the bench is, and what it is due for: what the lists and the board read."""

    __tablename__ = "standings"
    __table_args__ = (
        Index("holders", "holder", "code", **only("holder IS NOT NULL")),
        Index("withdrawn", "code", **only("state = 'withdrawn'")),
    )

    code: Mapped[str] = mapped_column(ForeignKey("codes.code"), primary_key=True)
    what: Mapped[str]
    holder: Mapped[str | None]
    state: Mapped[str]
    place: Mapped[str | None] = mapped_column(index=True)
    tray: Mapped[str | None] = mapped_column(index=True)
    # The place again where it is a freezer slot, which the database gives to one item only.
    slot: Mapped[str | None] = mapped_column(unique=True)
    keep_until: Mapped[str | None]
    task: Mapped[str | None] = mapped_column(index=True)
    not_before: Mapped[str | None]
    not_after: Mapped[str | None]


class RequestRow(Base):
    """A request that was carried out, so that a retry stores nothing."""

    __tablename__ = "requests"

    key: Mapped[str] = mapped_column(primary_key=True)
    first_event: Mapped[int]
    last_event: Mapped[int]


class OutboxRow(Base):
    """A batch whose flow has not ended, and when that flow is next to look at the ledger."""

    __tablename__ = "outbox"

    campaign: Mapped[str] = mapped_column(primary_key=True)
    batch: Mapped[str] = mapped_column(primary_key=True)
    # The event that last touched the batch. A flow that has not seen it may not go to sleep.
    event: Mapped[int]
    wake_at: Mapped[str | None]
    flow_run: Mapped[str | None]
    reported: Mapped[str | None]


class SecretRow(Base):
    """The Argon2 hash of a password or PIN. The ledger only notes that it changed."""

    __tablename__ = "secrets"

    account: Mapped[str] = mapped_column(primary_key=True)
    purpose: Mapped[str] = mapped_column(primary_key=True)
    hash: Mapped[str]


class KeyRow(Base):
    """A browser's session, an API token or a one-time link, by the SHA-256 of its secret."""

    __tablename__ = "keys"

    digest: Mapped[str] = mapped_column(primary_key=True)
    purpose: Mapped[str]
    account: Mapped[str]
    label: Mapped[str | None]
    seen_at: Mapped[str]


class AttemptRow(Base):
    """The sign-ins under one name since the last that succeeded."""

    __tablename__ = "attempts"

    name: Mapped[str] = mapped_column(primary_key=True)
    count: Mapped[int]
    last_at: Mapped[str]
