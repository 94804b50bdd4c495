"""Store what loggers measured: a run's means, and the climate of the room and the freezers."""

import hashlib
from collections.abc import Iterable, Mapping
from datetime import datetime

from ..language.translation import tr
from ..methods.log_means import apply_log_means
from ..methods.records import LoggedMean, group_by
from ..models import ledger
from ..models.ledger import format_timestamp
from ..models.tables import EventRow
from .state.files_and_codes import store_file
from .state.history import ParsedEvent
from .state.lab_state import ClimateReading
from .state.unit_of_work import UnitOfWork
from .state.view import LabView

_LogRow = tuple[datetime, dict[str, str]]


def _is_update(new: LoggedMean, old: LoggedMean | None) -> bool:
    """Tell whether a mean is new or changed, and covers no less of its period than before."""
    if old is None or (old.start, old.end) != (new.start, new.end):
        return True
    return new.coverage_pct >= old.coverage_pct and (new.mean, new.trace) != (old.mean, old.trace)


def record_means(
    work: UnitOfWork, campaign: str, means: Iterable[LoggedMean], files: Mapping[str, bytes]
) -> None:
    """Store logged means and fill them into their runs. Keep the files if anything changed."""
    known = {(mean.run, mean.quantity): mean for mean in work.campaign(campaign).records.logged}
    updates = [mean for mean in means if _is_update(mean, known.get((mean.run, mean.quantity)))]
    reason = tr("A log was read.")
    for name, content in files.items() if updates else ():
        work.write(campaign, ("file", "received"), name, store_file(work.connection, content))
    for name, run_means in group_by(updates, lambda logged: logged.run).items():
        records = work.campaign(campaign).records
        run, old = records.run[name], {o.quantity: o for o in records.logged if o.run == name}
        for logged in run_means:
            if logged.quantity in old:
                work.amend(campaign, old[logged.quantity], logged, reason)
            else:
                work.record(campaign, logged)
        work.amend(campaign, run, apply_log_means(run, run_means, old.values()), reason)


def record_climate(
    work: UnitOfWork, place: str, readings: list[_LogRow], file: tuple[str, bytes]
) -> None:
    """Store the readings from past times that no earlier log of the place covered.

    Only the file's name and hash are kept, since a logger's file keeps growing.
    """
    covered = work.state.logged.get(place, ())
    new = [
        {"time": time.isoformat(), **values}
        for time, values in readings
        if time <= work.now and not any(first <= time <= last for first, last in covered)
    ]
    if new:
        origin = {"file": file[0], "sha256": hashlib.sha256(file[1]).hexdigest()}
        work.write(None, ("climate", "recorded"), place, {**origin, "readings": new})


def readings_since(view: LabView, since: datetime) -> dict[str, list[ClimateReading]]:
    """Return the logged climate readings after a time, by place.

    No reading is stored before its own time, so older events need not be read.
    """
    conditions = (EventRow.kind == "climate", EventRow.recorded_at >= format_timestamp(since))
    by_place: dict[str, list[ClimateReading]] = {}
    for event in ledger.all_events(view.connection, *conditions):
        readings = map(ClimateReading.from_log, ParsedEvent.of(event).body["readings"])
        by_place.setdefault(event.subject, []).extend(r for r in readings if r.time > since)
    return by_place
