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
_TYPED_CLIMATE_LASTS = timedelta(hours=4)
# A logger's reading spares the question for this long. Ours.
_LOGGED_CLIMATE_LASTS = timedelta(minutes=90)
# Of a log, each half hour's readings are kept.
_LOG_INTERVAL = timedelta(minutes=30)
# A process keeps all the memory that it has once needed.
_EVENTS_PER_QUERY = 2000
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
    typed_climates: dict[str, Sitting] = field(default_factory=dict)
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
    room_climate: Sitting | None = None
    # As last used for a sheet with these headings.
    mappings: dict[str, dict[str, Any]] = field(default_factory=dict)
    # The codes of each kind. A freezer's thousands of slots must not slow the search for a balance.
    _codes_by_kind: dict[str, tuple[str, ...]] = field(default_factory=dict)
    # The codes by kind and `name_key`. Slots are left out.
    _codes_by_name: dict[tuple[str, str], tuple[str, ...]] = field(default_factory=dict)
    # By code and check weight, the event of a failed check that no good one has followed.
    _open_failures: dict[tuple[str, str | None], int] = field(default_factory=dict)
    # For each account that was ever closed, the digests of its later keys, and "pin" for a new PIN.
    _since_closing: dict[str, frozenset[str]] = field(default_factory=dict)
    _last_by_topic: dict[str, int] = field(default_factory=dict)

    def caught_up(self, connection: Connection) -> "Register":
        """This one is never changed, so that other threads can go on reading it."""
        updated = self
        while True:
            events = ledger.events_of(connection, None, after=updated.seq, limit=_EVENTS_PER_QUERY)
            updated = updated.after(events)
            if len(events) < _EVENTS_PER_QUERY:
                return updated

    def after(self, events: list[Event]) -> "Register":
        if not events:
            return self
        updated = Register(**{f.name: copy(getattr(self, f.name)) for f in fields(self)})
        for event in events:
            updated._apply(event.subject, Happening.of(event))
        return updated

    def _apply(self, subject: str, event: Happening) -> None:
        self.seq, self.opened = event.seq, self.opened or event.time
        if handler := getattr(self, f"_on_{event.kind}", None):
            handler(subject, event)

    def _on_settings(self, _: str, event: Happening) -> None:
        self.settings = LabSettings.model_validate(event.body)

    def _on_training(self, _: str, event: Happening) -> None:
        self.training, self.clock_ahead = True, timedelta(seconds=event.body["clock_ahead_s"])

    def _on_thing(self, code: str, event: Happening) -> None:
        equipment, old = Equipment.model_validate(event.body), self.things.get(code)
        self.things.update({each.code: each for each in (equipment, *equipment.slots_as_things())})
        if old is None:
            for kind, codes in ((equipment.kind, (code,)), ("slot", equipment.slots)):
                self._codes_by_kind[kind] = self._codes_by_kind.get(kind, ()) + codes
            key = (equipment.kind, name_key(equipment.name))
            self._codes_by_name[key] = (*self._codes_by_name.get(key, ()), code)
            self.added[code] = (event.seq, event.time)
        had_failed = old is not None and old.organic_carbon == "fail"
        if equipment.organic_carbon == "fail" and not had_failed:
            failure = SuspectPeriod(event.seq, code, "lot", event.time, None, None)
            self.failures[event.seq] = failure
        elif equipment.organic_carbon != "fail" and had_failed:
            self.failures = {seq: p for seq, p in self.failures.items() if p.thing != code}

    def _on_account(self, name: str, event: Happening) -> None:
        account = self.accounts[name.casefold()] = Account.model_validate(event.body)
        if not account.active:
            self._since_closing[name] = frozenset()

    def _on_key(self, name: str, event: Happening) -> None:
        if name in self._since_closing and self.account(name).active:
            self._since_closing[name] |= {event.body["digest"]}

    def _on_pin(self, name: str, _: Happening) -> None:
        if name in self._since_closing:
            self._since_closing[name] |= {"pin"}

    def _on_sitting(self, balance: str, event: Happening) -> None:
        climate = {name: Decimal(value) for name, value in event.body.items()}
        self.typed_climates[balance] = Sitting(event.time, climate)

    def _on_climate(self, place: str, event: Happening) -> None:
        first, last = (Sitting.logged(event.body["readings"][index]) for index in (0, -1))
        spans, began = self.logged.get(place, ()), first.began
        # A log that goes on makes one stretch, and not one each time that it is read.
        if spans and timedelta() <= began - spans[-1][1] <= _LOG_INTERVAL:
            spans, began = spans[:-1], spans[-1][0]
        self.logged[place] = (*spans, (began, last.began))
        if place == ROOM and (self.room_climate is None or last.began > self.room_climate.began):
            self.room_climate = last

    def _on_mapping(self, headings: str, event: Happening) -> None:
        self.mappings[headings] = event.body["mapping"]

    def _on_calibration(self, code: str, event: Happening) -> None:
        earlier = self.calibrations.pop(code, ())
        if event.verb == "withdrawn":
            self.withdrawals[code] = event.seq
        kept = earlier[:-1] if event.verb == "withdrawn" else (*earlier, Calibration.of(event))
        if kept:
            self.calibrations[code] = kept

    def _on_certificate(self, code: str, event: Happening) -> None:
        *earlier, last = self.calibrations[code]
        self.calibrations[code] = (*earlier, replace(last, sha256=event.body["sha256"]))

    def _on_check(self, code: str, event: Happening) -> None:
        check, latest = Check.of(code, event), self.checks.get(code, {})
        self.checks[code], before = {**latest, check.weight: check}, latest.get(check.weight)
        self.first_checks.setdefault((code, check.weight), check.time)
        if check.passed:
            self._end_failures(check)
        elif (code, check.weight) not in self._open_failures:
            good = [before] if before else [other for other in latest.values() if other.passed]
            since = max((other.time for other in good), default=None)
            period = SuspectPeriod(event.seq, code, "check", event.time, since, None)
            self.failures[event.seq] = period
            self._open_failures[code, check.weight] = event.seq

    def _end_failures(self, good: Check) -> None:
        """A good check ends a failure with the same weight, or with one that is retired."""
        for code, weight in list(self._open_failures):
            is_retired = weight is not None and self.things[weight].retired
            if code == good.thing and (weight == good.weight or is_retired):
                failure = self.failures[self._open_failures.pop((code, weight))]
                until = max(failure.noticed, good.time - _SECOND)
                self.failures[failure.event] = replace(failure, until=until)

    def _on_finding(self, topic: str, event: Happening) -> None:
        body = event.body
        if event.verb == "raised":
            details = (body["job"], body["code"], topic, body["message"], body["link"])
            self.findings[event.seq] = LabFinding(event.seq, event.time, *details)
            self._last_by_topic[topic] = event.seq
        else:
            closing = Closing(event.time, event.actor, body["cause"], body["action"])
            self.findings[body["number"]] = replace(self.findings[body["number"]], closing=closing)

    def _on_job(self, job: str, event: Happening) -> None:
        as_of = event.body.get("as_of", event.seq)
        self.job_runs[job] = JobRun(event.seq, as_of, event.time, event.body["summary"])

    def _on_alert(self, _: str, event: Happening) -> None:
        self.alerted = max(self.alerted, *event.body["findings"])

    def last_finding(self, topic: str) -> LabFinding | None:
        return self.findings.get(self._last_by_topic.get(topic, 0))

    def start_of(self, on: date) -> datetime:
        return datetime.combine(on, time(), self.settings.zone)

    def all_named(self, kind: str, name: str | None) -> list[Equipment]:
        """Return the equipment that a record may mean by this name.

        There can be several only in a lab that once added both "B1" and "B 1".
        """
        matches = [self.things[c] for c in self._codes_by_name.get((kind, name_key(name)), ())]
        return [m for m in matches if m.name.casefold() == (name or "").casefold()] or matches

    def named(self, kind: str, name: str | None) -> Equipment | None:
        return next(iter(self.all_named(kind, name)), None)

    def thing(self, code: str) -> Equipment:
        if code not in self.things:
            raise NotFoundError(tr("This lab has nothing with the code {code}.", code=code))
        return self.things[code]

    def in_use(self, kind: str, inside: str | None = None) -> list[Equipment]:
        matches = (self.things[code] for code in self._codes_by_kind.get(kind, ()))
        return [m for m in matches if not m.retired and (inside is None or m.inside == inside)]

    def full_name(self, equipment: Equipment) -> str:
        """A slot's is that of its freezer, its box and its own."""
        outer = self.things.get(equipment.inside or "")
        return equipment.name if outer is None else f"{self.full_name(outer)} / {equipment.name}"

    def temperature_c(self, equipment: Equipment) -> Decimal | None:
        outer = self.things.get(equipment.inside or "")
        return equipment.temperature_c if outer is None else self.temperature_c(outer)

    def account(self, name: str) -> Account:
        if name.casefold() not in self.accounts:
            raise NotFoundError(tr("There is no account {name}.", name=name))
        return self.accounts[name.casefold()]

    def ended_by_closing(self, account: Account, credential: str) -> bool:
        """Tell whether a key's digest, or "pin", dates from before the account was last closed."""
        newer = self._since_closing.get(account.name)
        return newer is not None and credential not in newer

    def wearer_of(self, badge: str) -> Account | None:
        return next((account for account in self.accounts.values() if account.badge == badge), None)

    def sitting_at(self, balance: Equipment, now: datetime) -> Sitting | None:
        """What was typed at this balance, or else what the room's logger last read."""
        typed = self.typed_climates.get(balance.code)
        sources = ((typed, _TYPED_CLIMATE_LASTS), (self.room_climate, _LOGGED_CLIMATE_LASTS))
        current = [r for r, lasts in sources if r and timedelta() <= now - r.began < lasts]
        return max(current, key=lambda reading: bool(reading.climate), default=None)
