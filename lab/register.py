"""The lab itself, replayed from the events of no campaign: settings, things and accounts."""

from copy import copy
from dataclasses import dataclass, field, fields
from datetime import datetime, timedelta
from decimal import Decimal

from sqlalchemy import Connection

from ..errors import NotFoundError
from ..language.translation import tr
from ..models import ledger
from ..models.ledger import Event
from .history import Happening
from .roles import Account
from .settings import LabSettings
from .things import Thing

# The room's climate is asked for again after this long. Ours.
SITTING = timedelta(hours=4)


@dataclass(frozen=True)
class Sitting:
    began: datetime
    # By the columns of a weighing. Empty if the climate was skipped.
    climate: dict[str, Decimal]


@dataclass
class Register:
    seq: int = 0
    settings: LabSettings = field(default_factory=LabSettings)
    training: bool = False
    clock_ahead: timedelta = timedelta()
    things: dict[str, Thing] = field(default_factory=dict)
    # By name without regard to case.
    accounts: dict[str, Account] = field(default_factory=dict)
    sittings: dict[str, Sitting] = field(default_factory=dict)

    def caught_up(self, connection: Connection) -> "Register":
        """This one is never changed, so that other threads can go on reading it."""
        return self.after(ledger.events_of(connection, None, after=self.seq))

    def after(self, events: list[Event]) -> "Register":
        if not events:
            return self
        later = Register(**{f.name: copy(getattr(self, f.name)) for f in fields(self)})
        for event in events:
            later._apply(event.subject, Happening.of(event))
        return later

    def _apply(self, subject: str, happening: Happening) -> None:
        self.seq, body = happening.seq, happening.body
        if happening.kind == "settings":
            self.settings = LabSettings.model_validate(body)
        elif happening.kind == "training":
            self.training, self.clock_ahead = True, timedelta(seconds=body["clock_ahead_s"])
        elif happening.kind == "thing":
            thing = Thing.model_validate(body)
            self.things.update({one.code: one for one in (thing, *thing.slots_as_things())})
        elif happening.kind == "account":
            self.accounts[subject.casefold()] = Account.model_validate(body)
        elif happening.kind == "sitting":
            climate = {name: Decimal(value) for name, value in body.items()}
            self.sittings[subject] = Sitting(happening.time, climate)

    def thing(self, code: str) -> Thing:
        if code not in self.things:
            raise NotFoundError(tr("This lab has nothing with the code {code}.", code=code))
        return self.things[code]

    def in_use(self, kind: str, inside: str | None = None) -> list[Thing]:
        alike = (t for t in self.things.values() if t.kind == kind and not t.retired)
        return [thing for thing in alike if inside is None or thing.inside == inside]

    def full_name(self, thing: Thing) -> str:
        """A slot's is that of its freezer, its box and its own."""
        outer = self.things.get(thing.inside or "")
        return thing.name if outer is None else f"{self.full_name(outer)} / {thing.name}"

    def temperature_c(self, thing: Thing) -> Decimal | None:
        outer = self.things.get(thing.inside or "")
        return thing.temperature_c if outer is None else self.temperature_c(outer)

    def account(self, name: str) -> Account:
        if name.casefold() not in self.accounts:
            raise NotFoundError(tr("There is no account {name}.", name=name))
        return self.accounts[name.casefold()]

    def wearer_of(self, badge: str) -> Account | None:
        return next((one for one in self.accounts.values() if one.badge == badge), None)

    def sitting_at(self, balance: Thing, now: datetime) -> Sitting | None:
        sitting = self.sittings.get(balance.code)
        return sitting if sitting and timedelta() <= now - sitting.began < SITTING else None
