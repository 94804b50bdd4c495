"""What the lab knows of its own fitness: calibrations, checks, doubts, findings and jobs."""

from dataclasses import dataclass
from datetime import date, datetime
from decimal import Decimal
from typing import Literal

from ..methods.vocabulary import Source
from .history import Happening


@dataclass(frozen=True)
class Reading:
    mass_mg: Decimal
    # As the balance sent it, or as it was typed.
    raw_line: str
    source: Source


@dataclass(frozen=True)
class Calibration:
    event: int
    recorded: datetime
    on: date
    until: date
    # False if it was found outside its tolerance.
    passed: bool
    certificate: str | None
    sha256: str | None

    @classmethod
    def of(cls, event: Happening) -> "Calibration":
        body = event.body
        days = (date.fromisoformat(body["on"]), date.fromisoformat(body["until"]))
        passed, certificate = body["passed"], body["certificate"]
        return cls(event.seq, event.time, *days, passed, certificate, body.get("sha256"))


@dataclass(frozen=True)
class Check:
    """A check weight on a balance, in mg, or a look at a freezer's thermometer, in °C."""

    event: int
    time: datetime
    by: str
    thing: str
    weight: str | None
    value: Decimal
    target: Decimal
    passed: bool

    @classmethod
    def of(cls, code: str, event: Happening) -> "Check":
        body, origin = event.body, (event.seq, event.time, event.actor)
        figures = (Decimal(body["value"]), Decimal(body["target"]))
        return cls(*origin, code, body.get("weight"), *figures, event.verb == "passed")


@dataclass(frozen=True)
class SuspectPeriod:
    """A time in which a piece of equipment may have been unfit. An open end is None."""

    event: int
    thing: str
    cause: Literal["check", "calibration", "expiry", "uncalibrated", "lot"]
    noticed: datetime
    since: datetime | None
    until: datetime | None

    def covers(self, start: datetime | None, end: datetime | None) -> bool:
        too_early = self.since is not None and end is not None and end < self.since
        return not (too_early or (self.until and start and start > self.until))


@dataclass(frozen=True)
class Closing:
    time: datetime
    by: str
    cause: str
    action: str


@dataclass(frozen=True)
class LabFinding:
    """Of a QA job. Its number is that of the event that raised it."""

    number: int
    time: datetime
    job: str
    code: str
    topic: str
    message: str
    link: str | None
    closing: Closing | None = None


@dataclass(frozen=True)
class JobRun:
    event: int
    # The last event that it saw.
    as_of: int
    time: datetime
    summary: str
