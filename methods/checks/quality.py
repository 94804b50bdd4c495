"""Whether each run has the controls and the field blank that vouch for it."""

from collections.abc import Iterable, Iterator
from datetime import date
from decimal import Decimal

from ...language.figures import apart_from
from ...language.translation import phrase, tr
from ...metrology.quantity import exceeds
from ..figures import Blank, Figures
from ..findings import Finding, finding
from ..records import Records, Run
from ..vocabulary import Kind

_CONTROLS: dict[Kind, str] = {
    "filter": phrase("Control filters"),
    "sleeve": phrase("Control sleeves"),
    "paper": phrase("Reference papers"),
}


def check_quality(records: Records, figures: Figures) -> Iterator[Finding]:
    for kind in records.method.controls.kinds:
        yield from _controls(records, kind)
    yield from _rinse_controls(records)
    yield from _enough_blanks(records, figures.blanks)
    for blank in figures.blanks:
        yield from _blank_level(records, blank)


def blank_limit_mg_m3(records: Records) -> Decimal | None:
    limit = records.campaign.limit_mg_m3
    return None if limit is None else limit * records.method.blank.max_of_limit_pct / 100


def _runs_with(records: Records, kind: Kind) -> list[Run]:
    runs = records.run.values()
    return [run for run in runs if any(i.kind == kind for i in records.items_of(run, "sample"))]


def _short_of(
    records: Records, runs: list[Run], covers: list[list[Run]], each: int, per_day: bool
) -> Iterator[tuple[Run, int, int]]:
    """Each run that too few controls or blanks cover, with how many it has and needs.

    "One a day" means as many as there are calendar days on which runs began. Those that name
    their runs answer only for the days of those runs.
    """
    zone = records.campaign.zone
    day_of = {run.run: run.start.astimezone(zone).date() for run in runs if run.start}

    def days(some: Iterable[Run]) -> set[date]:
        return {day_of[run.run] for run in some if per_day and run.run in day_of}

    enough_overall = len(covers) >= each * len(days(runs))
    covering: dict[str, list[set[date]]] = {run.run: [] for run in runs}
    for covered in covers:
        its_days = days(covered)
        for run in covered:
            covering.get(run.run, []).append(its_days)
    for run in runs:
        found = covering[run.run]
        needed = each * (1 if enough_overall else len(set().union(*found)) or 1)
        if len(found) < needed:
            yield run, len(found), needed


def _shortage(what: str, run: Run, found: int, needed: int, a_day: int) -> str:
    fact = tr(
        "{what} that cover {run}: {found}, where the method asks for {needed}",
        what=what,
        run=run.run,
        found=found,
        needed=needed,
    )
    return tr("{shortage} ({count} a day).", shortage=fact, count=a_day) if a_day else f"{fact}."


def _controls(records: Records, kind: Kind) -> Iterator[Finding]:
    rules = records.method.controls
    controls = (item for item in records.items if (item.kind, item.role) == (kind, "control"))
    covers = [records.runs_of(item) for item in controls for _ in range(item.count)]
    runs, a_day = _runs_with(records, kind), rules.of_each_kind if rules.per_day else 0
    for run, found, needed in _short_of(records, runs, covers, rules.of_each_kind, rules.per_day):
        fact = _shortage(tr(_CONTROLS.get(kind, phrase("Controls"))), run, found, needed, a_day)
        yield finding(
            "controls-missing", rules.missing, run, fact, tr("Add them if they were weighed.")
        )


def _rinse_controls(records: Records) -> Iterator[Finding]:
    for run in _runs_with(records, "rinse") if records.method.controls.rinse_control else []:
        if all(control.kind != "rinse" for control in records.items_of(run, "control")):
            fact = _shortage(tr("Reference containers of clean solvent"), run, 0, 1, 0)
            advice = tr("If one was weighed, add it as a rinse with the role control.")
            yield finding("controls-missing", "deviation", run, fact, advice)


def _enough_blanks(records: Records, blanks: list[Blank]) -> Iterator[Finding]:
    runs, a_day = list(records.run.values()), records.method.blank.per_day
    for run, found, needed in _short_of(records, runs, [b.runs for b in blanks], a_day, True):
        fact = _shortage(tr("Field blanks"), run, found, needed, a_day)
        advice = tr("Give a blank’s items the role blank, and the runs of its day.")
        yield finding("blank-missing", "deviation", run, fact, advice)


def _blank_level(records: Records, blank: Blank) -> Iterator[Finding]:
    found, limit = blank.concentration_mg_m3, blank_limit_mg_m3(records)
    if found is None or limit is None or not exceeds(found, limit):
        return
    fact = tr(
        "Field blank {blank} comes to {found} mg/m³; "
        "it may reach {limit} mg/m³, {share} % of the limit.",
        blank=blank.name,
        found=apart_from(found, limit, 2),
        limit=limit,
        share=records.method.blank.max_of_limit_pct,
    )
    for run in blank.runs:
        yield finding(
            "blank-too-high", "invalid", run, fact, tr("Find the contamination and repeat the run.")
        )
