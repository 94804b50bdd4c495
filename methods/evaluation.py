"""A campaign's figures, findings and verdict."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property

from ..metrology import conformity
from ..metrology.quantity import Quantity, expanded_uncertainty, mean
from .buoyancy import Buoyancy
from .checks.items import check_items
from .checks.logs import check_logs
from .checks.quality import check_quality
from .checks.runs import check_runs
from .checks.sampling import check_sampling
from .checks.scope import check_scope
from .checks.slips import check_slips
from .figures import Figures, RunFigures, compute
from .findings import Finding, in_reading_order
from .records import Records
from .review import review
from .trail import Trails
from .vocabulary import Severity


@dataclass(frozen=True)
class Evaluation:
    trails: Trails
    figures: Figures
    findings: list[Finding]

    @property
    def records(self) -> Records:
        return self.trails.records

    def runs_touched_by(self, found: Finding) -> list[str]:
        """The runs that a finding's subject serves or covers; not those that share a rinse."""
        if found.about == "run":
            return [found.subject]
        return [run.run for run in self.trails[self.records.item[found.subject]].runs]

    def findings_on(self, result: RunFigures, severity: Severity) -> list[Finding]:
        return self._by_run.get((result.run.run, severity), [])

    def is_valid(self, result: RunFigures) -> bool:
        return not self.findings_on(result, "invalid")

    def comparable_mg_m3(self, result: RunFigures) -> Quantity | None:
        """A run's concentration on the basis of the limit, if it has one."""
        if self.records.campaign.reference_o2_pct is None:
            return result.reported.mg_m3
        return result.reported.ref_mg_m3

    @cached_property
    def counted_runs(self) -> dict[str, Quantity]:
        """The results that enter the mean. Invalid runs stay in the report, but not in here."""
        return {
            name: concentration
            for name, result in self.figures.runs.items()
            if self.is_valid(result)
            and (concentration := self.comparable_mg_m3(result)) is not None
        }

    @cached_property
    def mean_mg_m3(self) -> Quantity | None:
        return mean(list(self.counted_runs.values())) if self.counted_runs else None

    @property
    def runs_without_oxygen(self) -> list[str]:
        """Valid, but not on the basis of the limit."""
        results = self.figures.runs.items()
        return [name for name, r in results if self.is_valid(r) and name not in self.counted_runs]

    @property
    def verdict(self) -> bool | None:
        """On the mean. There is none while a valid run is missing from it."""
        return None if self.runs_without_oxygen else self.conforms(self.mean_mg_m3)

    def conforms(self, concentration: Quantity | None) -> bool | None:
        campaign, limit = self.records.campaign, self.records.limit_mg_m3
        if concentration is None or limit is None:
            return None
        return conformity.conforms(
            concentration.nominal_value,
            expanded_uncertainty(concentration),
            float(limit),
            campaign.decision_rule,
        )

    @cached_property
    def _by_run(self) -> dict[tuple[str, Severity], list[Finding]]:
        by_run: dict[tuple[str, Severity], list[Finding]] = {}
        for found in self.findings:
            for run in self.runs_touched_by(found):
                by_run.setdefault((run, found.severity), []).append(found)
        return by_run


def evaluate(records: Records) -> Evaluation:
    """Walk every item's route, and conclude. The flows do the same, a batch at a time."""
    trails = Trails(records)
    of_routes = [
        found
        for item in records.items
        for station in trails[item].stations
        for found in review(trails, trails[item], station)
    ]
    return conclude(trails, of_routes)


def conclude(trails: Trails, of_routes: Iterable[Finding]) -> Evaluation:
    """Compute the figures, and add the findings that they and the runs give."""
    records, figures = trails.records, compute(trails)
    findings = [
        *of_routes,
        *check_items(trails, figures),
        *check_slips(trails),
        *check_logs(records),
        *Buoyancy(trails).findings(),
        *check_runs(records, figures),
        *check_sampling(records, figures),
        *check_scope(records, figures),
        *check_quality(records, figures),
    ]
    return Evaluation(trails, figures, in_reading_order(list(_sparing(records, findings))))


def _sparing(records: Records, findings: list[Finding]) -> Iterator[Finding]:
    """A filter that enters no figure need not be weighed, and voids nothing."""
    for found in findings:
        if found.about == "run" or not records.is_spare(records.item[found.subject]):
            yield found
        elif found.code not in ("weighing-missing", "step-missing"):
            yield replace(found, severity="note")
