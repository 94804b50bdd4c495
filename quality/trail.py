"""The audit trail: the events of a scope, with who, when, what, old and new values, and why."""

import json
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from datetime import date, datetime, timedelta
from typing import Any

from sqlalchemy import ColumnElement, select

from ..errors import InputError, NotFoundError
from ..lab.codes import as_scanned
from ..lab.equipment.kinds import Equipment
from ..lab.history import REQUEST
from ..lab.view import View
from ..language.phrases import day, joined
from ..language.translation import tr
from ..methods.names import name_key
from ..models import ledger
from ..models.ledger import Event, stamp
from ..models.tables import CodeRow, EventRow
from .event_names import event_name

# Each event of these holds the whole of its subject, so the one before is its old state.
_STATES = ("settings", "thing", "account")
# These say nothing that the row does not, or are for the machine.
_UNSAID = (REQUEST, "item", "place", "tray", "slots", "digest", "digests", "requests")
Fields = dict[str, str]


@dataclass(frozen=True)
class Scope:
    """All that is given applies together. With nothing, it is the whole lab."""

    campaign: str | None = None
    item: str | None = None
    balance: Equipment | None = None
    person: str | None = None
    first_day: date | None = None
    last_day: date | None = None

    def __str__(self) -> str:
        days = [on and day(on) for on in (self.first_day, self.last_day)]
        period = any(days) and f"{days[0] or '…'} – {days[1] or '…'}"
        named = joined(
            self.campaign, self.item, self.balance and self.balance.name, self.person, period
        )
        return named or tr("The whole lab")


@dataclass(frozen=True)
class Row:
    event: Event
    subject: str
    old: Fields
    new: Fields

    @property
    def time(self) -> datetime:
        return datetime.fromisoformat(self.event.recorded_at)

    @property
    def what(self) -> str:
        return event_name(self.event.kind, self.event.verb)

    @property
    def changes(self) -> list[tuple[str, str, str]]:
        """Each field that differs, with its old and its new text."""
        names = {**self.old, **self.new}
        return [
            (n, self.old.get(n, ""), self.new.get(n, ""))
            for n in names
            if self.old.get(n) != self.new.get(n)
        ]


def scope_of(
    view: View, asked: dict[str, str | None], days: tuple[date | None, date | None]
) -> Scope:
    """`asked` has the names of a campaign, an item, a balance and a person, as people give them."""
    campaign, item, name, person = (
        asked.get(key) or None for key in ("campaign", "item", "balance", "person")
    )
    if campaign is not None:
        if (known := _spelling(campaign, ledger.campaign_ids(view.connection))) is None:
            raise NotFoundError(tr("The lab holds no campaign {id}.", id=campaign))
        campaign = known
    if item is not None:
        campaign, item = _item_named(view, campaign, item)
    # A balance that came with files has a name, but no code.
    balance = name and (
        view.register.things.get(name)
        or view.register.named("balance", name)
        or Equipment(kind="balance", name=_as_recorded(view, name, _balances_in))
    )
    if days[0] and days[1] and days[0] > days[1]:
        raise InputError(tr("The period ends before it begins."))
    account = view.register.accounts.get((person or "").casefold())
    if any(on and not 1950 <= on.year <= 2200 for on in days):
        raise InputError(tr("Give a year from 1950 to 2200."))
    if person is not None:
        person = account.name if account else _as_recorded(view, person, _people_in)
    return Scope(campaign, item, balance or None, person, *days)


def _spelling(name: str, known: Iterable[object]) -> str | None:
    """The name itself, or else the only one that differs from it in case alone."""
    alike = set()
    for one in known:
        if one == name:
            return name
        if isinstance(one, str) and one.casefold() == name.casefold():
            alike.add(one)
    return alike.pop() if len(alike) == 1 else None


def _as_recorded(
    view: View, name: str, names_in: Callable[[Event, dict[str, Any]], Iterable[object]]
) -> str:
    events = ledger.all_events(view.connection)
    known = _spelling(name, (one for event in events for one in names_in(event, _body(event))))
    if known is None:
        raise NotFoundError(tr("No record names {name}.", name=name))
    return known


def _balances_in(_: Event, body: dict[str, Any]) -> tuple[object, ...]:
    return body.get("balance"), body.get("balance_name")


def _people_in(event: Event, body: dict[str, Any]) -> tuple[object, ...]:
    return event.actor, body.get("operator"), event.campaign is None and event.subject


def _item_named(view: View, campaign: str | None, name: str) -> tuple[str, str]:
    query = select(CodeRow.campaign, CodeRow.item).where(
        (CodeRow.item == name) | (CodeRow.code == as_scanned(name))
    )
    found = [row for row in view.connection.execute(query) if campaign in (None, row.campaign)]
    if len(found) != 1:
        raise NotFoundError(
            tr("{text} names no single item. Give its code, or its campaign too.", text=name)
        )
    return found[0].campaign, found[0].item


def trail(view: View, scope: Scope) -> Iterator[Row]:
    """As stored, even where it was tampered with: the verification beside it says so."""
    things = view.register.things
    is_of_balance = _of_balance(scope.balance) if scope.balance else None
    for event in ledger.all_events(view.connection, *_tests(view, scope)):
        body, before = _body(event), _before(view, event)
        earlier = _body(before) if before else {}
        both = {**earlier, **body}
        if (not is_of_balance or is_of_balance(event, both)) and _concerns(scope, event, both):
            subject = things[event.subject].name if event.subject in things else event.subject
            yield Row(event, subject, _flat(earlier, view), _flat(body, view))


def _of_balance(balance: Equipment) -> Callable[[Event, dict[str, Any]], bool]:
    """Return a test for events in the ledger's order. It goes by the text, which may be damaged.

    A weighing that names no balance counts once its campaign has named or described this one.
    """
    key, campaigns = name_key(balance.name), set[str | None]()

    def is_among(names: Iterable[object]) -> bool:
        return any(isinstance(name, str) and name_key(name) == key for name in names)

    def test(event: Event, body: dict[str, Any]) -> bool:
        is_named, described = is_among(_balances_in(event, body)), body.get("balances")
        if is_named or (isinstance(described, dict) and is_among(described)):
            campaigns.add(event.campaign)
        is_unnamed = event.kind == "weighing" and "balance" not in body
        return (
            is_named
            or event.subject == balance.code
            or (is_unnamed and event.campaign in campaigns)
        )

    return test


def _tests(view: View, scope: Scope) -> Iterator[ColumnElement[bool]]:
    if scope.campaign is not None:
        yield EventRow.campaign == scope.campaign
    if scope.first_day is not None:
        yield EventRow.recorded_at >= stamp(view.register.start_of(scope.first_day))
    if scope.last_day is not None:
        yield EventRow.recorded_at < stamp(
            view.register.start_of(scope.last_day + timedelta(days=1))
        )


def _concerns(scope: Scope, event: Event, body: dict[str, Any]) -> bool:
    item, person = scope.item, scope.person
    of_item = event.kind != "run" and item in (
        event.subject,
        body.get("parent"),
        *body.get("items", ()),
    )
    of_person = person in _people_in(event, body)
    return bool((not item or of_item) and (not person or of_person))


def _before(view: View, event: Event) -> Event | None:
    if event.replaces is not None:
        return next(ledger.all_events(view.connection, EventRow.seq == event.replaces), None)
    if event.kind not in _STATES:
        return None
    same = (
        EventRow.campaign.is_(None),
        EventRow.kind == event.kind,
        EventRow.subject == event.subject,
    )
    earlier = list(ledger.all_events(view.connection, *same, EventRow.seq < event.seq))
    return earlier[-1] if earlier else None


def _body(event: Event) -> dict[str, Any]:
    try:
        body = json.loads(event.body)
    except ValueError:
        body = None
    return body if isinstance(body, dict) else {"body": event.body}


def _flat(body: dict[str, Any], view: View, prefix: str = "") -> Fields:
    fields: Fields = {}
    for name, value in body.items():
        if isinstance(value, list) and any(isinstance(inner, dict) for inner in value):
            value = dict(enumerate(value, 1))
        if not prefix and name in _UNSAID and not (name == "place" and "step" in body):
            continue
        if isinstance(value, dict):
            fields |= _flat(value, view, f"{prefix}{name}.")
        elif value not in (None, [], ""):
            text = " ".join(map(str, value)) if isinstance(value, list) else str(value)
            thing = view.register.things.get(text) if name != "code" else None
            fields[f"{prefix}{name}"] = thing.name if thing else text
    return fields
