"""Storing what loggers saw: a run's means, and the climate of the room and the freezers."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import datetime

from ..language.translation import tr
from ..methods.logged import with_means
from ..methods.records import Logged, grouped
from ..models import ledger
from ..models.ledger import stamp
from ..models.tables import EventRow
from .act import Act
from .history import Happening
from .register import Sitting
from .storing import keep_file
from .view import View


def news_among(view: View, campaign: str, found: Iterable[Logged]) -> list[Logged]:
    """A log that covers less of a run does not displace one that covered more."""
    known = {(one.run, one.quantity): one for one in view.campaign(campaign).records.logged}

    def is_news(new: Logged) -> bool:
        old = known.get((new.run, new.quantity))
        if old is None or (old.start, old.end) != (new.start, new.end):
            return True
        return new.coverage_pct >= old.coverage_pct and (new.mean, new.trace) != (
            old.mean,
            old.trace,
        )

    return list(filter(is_news, found))


def record_means(
    act: Act, campaign: str, found: Iterable[Logged], files: Mapping[str, bytes]
) -> None:
    """The files are kept if they changed anything."""
    news, reason = news_among(act, campaign, found), tr("A log was read.")
    for name, content in files.items() if news else ():
        act.write(campaign, ("file", "received"), name, keep_file(act.connection, content))
    for name, new in grouped(news, lambda one: one.run).items():
        records = act.campaign(campaign).records
        run, old = records.run[name], {o.quantity: o for o in records.logged if o.run == name}
        for one in new:
            if one.quantity in old:
                act.amend(campaign, old[one.quantity], one, reason)
            else:
                act.record(campaign, one)
        act.amend(campaign, run, with_means(run, new, old.values()), reason)


def record_climate(
    act: Act, place: str, readings: list[tuple[datetime, dict[str, str]]], file: tuple[str, bytes]
) -> None:
    """Those from times that no earlier log of that place covered. A growing file is not kept."""
    covered = act.register.logged.get(place, ())
    new = [
        {"time": time.isoformat(), **values}
        for time, values in readings
        if time <= act.now and not any(first <= time <= last for first, last in covered)
    ]
    if new:
        origin = {"file": file[0], "sha256": hashlib.sha256(file[1]).hexdigest()}
        act.write(None, ("climate", "recorded"), place, {**origin, "readings": new})


def readings_since(view: View, since: datetime) -> dict[str, list[Sitting]]:
    """By place. None is stored before its time, so older events need not be read."""
    tests = (EventRow.kind == "climate", EventRow.recorded_at >= stamp(since))
    found: dict[str, list[Sitting]] = {}
    for event in ledger.all_events(view.connection, *tests):
        readings = map(Sitting.logged, Happening.of(event).body["readings"])
        found.setdefault(event.subject, []).extend(one for one in readings if one.began > since)
    return found
