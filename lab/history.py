"""All that happened to one item, and where that leaves it."""

import json
from collections.abc import Container, Mapping
from dataclasses import asdict, dataclass, fields, replace
from datetime import datetime
from typing import Any, Literal

from ..models.ledger import Event
from .entries import Entry

# In the body of each event made at the bench. Events that share it were stored as one act.
REQUEST = "@request"
OF_AN_ITEM = {"item", "step", "weighing", "override", "reading", "whereabouts", "note", "void"}

State = Literal["in-lab", "out", "frozen", "cut", "sent", "disposed", "withdrawn"]
GONE: tuple[State, ...] = ("cut", "sent", "disposed", "withdrawn")


@dataclass(frozen=True)
class Whereabouts:
    """`place` and `tray` are codes. An item stays on its tray while it is at the balance."""

    state: State = "in-lab"
    place: str | None = None
    place_name: str | None = None
    tray: str | None = None
    tray_name: str | None = None
    # A date, in ISO 8601.
    keep_until: str | None = None
    recipient: str | None = None

    @classmethod
    def of(cls, body: Mapping[str, Any]) -> "Whereabouts":
        return cls(**{field.name: body[field.name] for field in fields(cls) if field.name in body})

    @property
    def body(self) -> dict[str, str]:
        return {name: value for name, value in asdict(self).items() if value is not None}


@dataclass(frozen=True)
class Happening:
    seq: int
    request: str | None
    time: datetime
    recorded: datetime
    actor: str
    kind: str
    verb: str
    reason: str | None
    body: dict[str, Any]
    # Where it concerns a record: its place among the campaign's entries, before and after.
    place: int | None = None
    old: Entry | None = None
    new: Entry | None = None

    @classmethod
    def of(cls, event: Event) -> "Happening":
        body = json.loads(event.body)
        times = map(
            datetime.fromisoformat, (event.happened_at or event.recorded_at, event.recorded_at)
        )
        time, recorded = times
        request = body.pop(REQUEST, None)
        return cls(event.seq, request, time, recorded, event.actor, *event[3:5], event.reason, body)


@dataclass(frozen=True)
class History:
    happenings: tuple[Happening, ...] = ()
    whereabouts: Whereabouts = Whereabouts()
    # The requests that were voided, and those that did the voiding.
    voided: frozenset[str | None] = frozenset()

    def after(self, happening: Happening) -> "History":
        later = replace(self, happenings=(*self.happenings, happening))
        if happening.kind == "whereabouts":
            return replace(later, whereabouts=Whereabouts.of(happening.body))
        # An id that was withdrawn may be registered again.
        if (happening.kind, happening.verb) == ("item", "recorded"):
            return replace(later, whereabouts=Whereabouts())
        if happening.kind == "void":
            voided = self.voided | {happening.request, *happening.body["requests"]}
            return replace(later, voided=voided)
        return later

    def standing(self, *kinds: str) -> list[Happening]:
        """What happened and was not voided, the earliest first."""
        return [h for h in self.happenings if h.kind in kinds and h.request not in self.voided]

    def readings_at(self, places: Container[int | None]) -> list[Happening]:
        requests = {h.request for h in self.happenings if h.place in places}
        return [h for h in self.happenings if h.verb == "taken" and h.request in requests]

    def last(self, *kinds: str) -> Happening | None:
        return next(reversed(self.standing(*kinds)), None)
