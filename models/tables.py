"""The tables. `events` is the truth; the others can be checked against it."""

from sqlalchemy import ForeignKey, Index, LargeBinary, Text, UniqueConstraint
from sqlalchemy.orm import DeclarativeBase, Mapped, mapped_column


class Base(DeclarativeBase):
    type_annotation_map = {str: Text, bytes: LargeBinary}  # noqa: RUF012


class EventRow(Base):
    """Times are ISO 8601 text in UTC, so that what is hashed is exactly what is stored."""

    __tablename__ = "events"
    __table_args__ = (Index("events_by_campaign", "campaign", "seq"),)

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
    __table_args__ = (UniqueConstraint("campaign", "item"),)

    code: Mapped[str] = mapped_column(primary_key=True)
    campaign: Mapped[str]
    item: Mapped[str]


class FileRow(Base):
    """A file as it was handed in. Kept in here, it is stored in one transaction with its event."""

    __tablename__ = "files"

    sha256: Mapped[str] = mapped_column(primary_key=True)
    content: Mapped[bytes]
