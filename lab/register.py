"""The lab itself, replayed from the events of no campaign: settings, things and accounts."""

from copy import copy
from dataclasses import dataclass, field, fields, replace
from datetime import date, datetime, time, timedelta
from decimal import Decimal
from typing import Any

from sqlalchemy import Connection

from ..errors import NotFoundError
from ..language.translation import tr
from ..methods.names import name_key
from ..models import ledger
from ..models.ledger import Event
from .equipment.kinds import Equipment
from .history import Happening
from .quality_records import Calibration, Check, Closing, JobRun, LabFinding, SuspectPeriod
from .roles import Account
from .settings import LabSettings

# The room's climate is asked for again after this long. Ours.
SITTING = timedelta(hours=4)
# A logger's reading spares the question for this long. Ours.
_LOGGED_SITTING = timedelta(minutes=90)
# Of a log, each half hour's readings are kept.
_NO_GAP = timedelta(minutes=30)
# A process keeps all the memory that it has once needed.
_EVENTS_AT_ONCE = 2000
_SECOND = timedelta(seconds=1)
ROOM = "room"


@dataclass(frozen=True)
class Sitting:
    began: datetime
    # By the columns of a weighing. Empty if the climate was skipped.
    climate: dict[str, Decimal]

    @classmethod
    def logged(cls, reading: dict[str, str]) -> "Sitting":
        climate = {name: Decimal(value) for name, value in reading.items() if name != "time"}
        return cls(datetime.fromisoformat(reading["time"]), climate)


@dataclass
class Register:
    seq: int = 0
    settings: LabSettings = field(default_factory=LabSettings)
    training: bool = False
    clock_ahead: timedelta = timedelta()
    things: dict[str, Equipment] = field(default_factory=dict)
    # By name without regard to case.
    accounts: dict[str, Account] = field(default_factory=dict)
    sittings: dict[str, Sitting] = field(default_factory=dict)
    calibrations: dict[str, tuple[Calibration, ...]] = field(default_factory=dict)
    # Each thing's latest check with each weight. A freezer's has none.
    checks: dict[str, dict[str | None, Check]] = field(default_factory=dict)
    # By balance and check weight, when they were first checked together.
    first_checks: dict[tuple[str, str | None], datetime] = field(default_factory=dict)
    # The periods that failed checks and failed lots make suspect, by the event of the failure.
    failures: dict[int, SuspectPeriod] = field(default_factory=dict)
    # By code, the event that added each piece of equipment, and its time.
    added: dict[str, tuple[int, datetime]] = field(default_factory=dict)
    # By code, the last event that withdrew a calibration.
    withdrawals: dict[str, int] = field(default_factory=dict)
    findings: dict[int, LabFinding] = field(default_factory=dict)
    job_runs: dict[str, JobRun] = field(default_factory=dict)
    # The last finding of which an alert went out.
    alerted: int = 0
    opened: datetime | None = None
    # By place, the first and last time of each stretch that its logs have covered.
    logged: dict[str, tuple[tuple[datetime, datetime], ...]] = field(default_factory=dict)
    # The room's latest logged reading.
    room: Sitting | None = None
    # As last used for a sheet with these headings.
    mappings: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The codes of each kind. A freezer's thousands of slots must not slow the search for a balance.
    _kinds: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The codes by kind and `name_key`. Slots are left out.
    _names: dict[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    # By code and check weight, the event of a failed check that no good one has followed.
    _failing: dict[tuple[str, str | None], int] = field(default_factory=dict)
    # For each account that was ever closed, the digests of its later keys, and "pin" for a new PIN.
    _since_closing: dict[str, frozenset[str]] = field(default_factory=dict)
    _topics: dict[str, int] = field(default_factory=dict)

    def caught_up(self, connection: Connection) -> "Register":
        """This one is never changed, so that other threads can go on reading it."""
        later = self
        while True:
            events = ledger.events_of(connection, None, after=later.seq, most=_EVENTS_AT_ONCE)
            later = later.after(events)
            if len(events) < _EVENTS_AT_ONCE:
                return later

    def after(self, events: list[Event]) -> "Register":
        if not events:
            return self
        later = Register(**{f.name: copy(getattr(self, f.name)) for f in fields(self)})
        for event in events:
            later._apply(event.subject, Happening.of(event))
        return later

    def _apply(self, subject: str, happening: Happening) -> None:
        self.seq, self.opened = happening.seq, self.opened or happening.time
        if apply := getattr(self, f"_on_{happening.kind}", None):
            apply(subject, happening)

    def _on_settings(self, _: str, changed: Happening) -> None:
        self.settings = LabSettings.model_validate(changed.body)

    def _on_training(self, _: str, moved: Happening) -> None:
        self.training, self.clock_ahead = True, timedelta(seconds=moved.body["clock_ahead_s"])

    def _on_thing(self, code: str, changed: Happening) -> None:
        thing, old = Equipment.model_validate(changed.body), self.things.get(code)
        self.things.update({one.code: one for one in (thing, *thing.slots_as_things())})
        if old is None:
            for kind, codes in ((thing.kind, (code,)), ("slot", thing.slots)):
                self._kinds[kind] = self._kinds.get(kind, ()) + codes
            key = (thing.kind, name_key(thing.name))
            self._names[key] = (*self._names.get(key, ()), code)
            self.added[code] = (changed.seq, changed.time)
        had_failed = old is not None and old.organic_carbon == "fail"
        if thing.organic_carbon == "fail" and not had_failed:
            failure = SuspectPeriod(changed.seq, code, "lot", changed.time, None, None)
            self.failures[changed.seq] = failure
        elif thing.organic_carbon != "fail" and had_failed:
            self.failures = {seq: one for seq, one in self.failures.items() if one.thing != code}

    def _on_account(self, name: str, changed: Happening) -> None:
        account = self.accounts[name.casefold()] = Account.model_validate(changed.body)
        if not account.active:
            self._since_closing[name] = frozenset()

    def _on_key(self, name: str, issued: Happening) -> None:
        if name in self._since_closing and self.account(name).active:
            self._since_closing[name] |= {issued.body["digest"]}

    def _on_pin(self, name: str, _: Happening) -> None:
        if name in self._since_closing:
            self._since_closing[name] |= {"pin"}

    def _on_sitting(self, balance: str, begun: Happening) -> None:
        climate = {name: Decimal(value) for name, value in begun.body.items()}
        self.sittings[balance] = Sitting(begun.time, climate)

    def _on_climate(self, place: str, logged: Happening) -> None:
        first, last = (Sitting.logged(logged.body["readings"][at]) for at in (0, -1))
        stretches, began = self.logged.get(place, ()), first.began
        # A log that goes on makes one stretch, and not one each time that it is read.
        if stretches and timedelta() <= began - stretches[-1][1] <= _NO_GAP:
            stretches, began = stretches[:-1], stretches[-1][0]
        self.logged[place] = (*stretches, (began, last.began))
        if place == ROOM and (self.room is None or last.began > self.room.began):
            self.room = last

    def _on_mapping(self, headings: str, saved: Happening) -> None:
        self.mappings[headings] = saved.body["mapping"]

    def _on_calibration(self, code: str, recorded: Happening) -> None:
        earlier = self.calibrations.pop(code, ())
        if recorded.verb == "withdrawn":
            self.withdrawals[code] = recorded.seq
        made = (
            earlier[:-1] if recorded.verb == "withdrawn" else (*earlier, Calibration.of(recorded))
        )
        if made:
            self.calibrations[code] = made

    def _on_certificate(self, code: str, attached: Happening) -> None:
        *earlier, last = self.calibrations[code]
        self.calibrations[code] = (*earlier, replace(last, sha256=attached.body["sha256"]))

    def _on_check(self, code: str, made: Happening) -> None:
        check, latest = Check.of(code, made), self.checks.get(code, {})
        self.checks[code], before = {**latest, check.weight: check}, latest.get(check.weight)
        self.first_checks.setdefault((code, check.weight), check.time)
        if check.passed:
            self._end_failures(check)
        elif (code, check.weight) not in self._failing:
            good = [before] if before else [one for one in latest.values() if one.passed]
            since = max((one.time for one in good), default=None)
            self.failures[made.seq] = SuspectPeriod(made.seq, code, "check", made.time, since, None)
            self._failing[code, check.weight] = made.seq

    def _end_failures(self, good: Check) -> None:
        """A good check ends a failure with the same weight, or with one that is retired."""
        for code, weight in list(self._failing):
            is_retired = weight is not None and self.things[weight].retired
            if code == good.thing and (weight == good.weight or is_retired):
                failure = self.failures[self._failing.pop((code, weight))]
                until = max(failure.noticed, good.time - _SECOND)
                self.failures[failure.event] = replace(failure, until=until)

    def _on_finding(self, topic: str, event: Happening) -> None:
        body = event.body
        if event.verb == "raised":
            what = (body["job"], body["code"], topic, body["message"], body["link"])
            self.findings[event.seq] = LabFinding(event.seq, event.time, *what)
            self._topics[topic] = event.seq
        else:
            closing = Closing(event.time, event.actor, body["cause"], body["action"])
            self.findings[body["number"]] = replace(self.findings[body["number"]], closing=closing)

    def _on_job(self, job: str, ran: Happening) -> None:
        as_of = ran.body.get("as_of", ran.seq)
        self.job_runs[job] = JobRun(ran.seq, as_of, ran.time, ran.body["summary"])

    def _on_alert(self, _: str, sent: Happening) -> None:
        self.alerted = max(self.alerted, *sent.body["findings"])

    def last_finding(self, topic: str) -> LabFinding | None:
        return self.findings.get(self._topics.get(topic, 0))

    def start_of(self, on: date) -> datetime:
        return datetime.combine(on, time(), self.settings.zone)

    def all_named(self, kind: str, name: str | None) -> list[Equipment]:
        """Return the equipment that a record may mean by this name.

        There can be several only in a lab that once added both "B1" and "B 1".
        """
        alike = [self.things[code] for code in self._names.get((kind, name_key(name)), ())]
        return [one for one in alike if one.name.casefold() == (name or "").casefold()] or alike

    def named(self, kind: str, name: str | None) -> Equipment | None:
        return next(iter(self.all_named(kind, name)), None)

    def thing(self, code: str) -> Equipment:
        if code not in self.things:
            raise NotFoundError(tr("This lab has nothing with the code {code}.", code=code))
        return self.things[code]

    def in_use(self, kind: str, inside: str | None = None) -> list[Equipment]:
        alike = (self.things[code] for code in self._kinds.get(kind, ()))
        return [t for t in alike if not t.retired and (inside is None or t.inside == inside)]

    def full_name(self, thing: Equipment) -> str:
        """A slot's is that of its freezer, its box and its own."""
        outer = self.things.get(thing.inside or "")
        return thing.name if outer is None else f"{self.full_name(outer)} / {thing.name}"

    def temperature_c(self, thing: Equipment) -> Decimal | None:
        outer = self.things.get(thing.inside or "")
        return thing.temperature_c if outer is None else self.temperature_c(outer)

    def account(self, name: str) -> Account:
        if name.casefold() not in self.accounts:
            raise NotFoundError(tr("There is no account {name}.", name=name))
        return self.accounts[name.casefold()]

    def ended_by_closing(self, account: Account, credential: str) -> bool:
        """Tell whether a key's digest, or "pin", dates from before the account was last closed."""
        later = self._since_closing.get(account.name)
        return later is not None and credential not in later

    def wearer_of(self, badge: str) -> Account | None:
        return next((one for one in self.accounts.values() if one.badge == badge), None)

    def sitting_at(self, balance: Equipment, now: datetime) -> Sitting | None:
        """What was typed at this balance, or else what the room's logger last read."""
        both = ((self.sittings.get(balance.code), SITTING), (self.room, _LOGGED_SITTING))
        current = [one for one, lasts in both if one and timedelta() <= now - one.began < lasts]
        return max(current, key=lambda one: bool(one.climate), default=None)
