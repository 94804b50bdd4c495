"""The first page: the result, the verdict, and what a reader must know before trusting them."""

from collections.abc import Callable
from dataclasses import dataclass
from textwrap import shorten
from typing import Literal

from ..language.figures import fixed, with_uncertainty
from ..language.phrases import between, joined, listed
from ..language.translation import phrase, tr, trn
from ..methods.definition import StepRule
from ..methods.evaluation import Evaluation
from ..methods.figures import RunFigures
from ..methods.findings import code_name
from ..methods.records import Records
from ..methods.vocabulary import FRACTIONS
from ..metrology.conformity import DecisionRule
from ..metrology.quantity import Quantity, expanded_uncertainty
from .run_tables import mass_places, reference_heading, run_column
from .table import (
    UNKNOWN,
    Cell,
    Column,
    Fact,
    Table,
    computed,
    fact,
    period,
    spread,
    table,
    when,
    words,
)

_DECISION_RULES: dict[DecisionRule, str] = {
    "simple": phrase(
        "Simple acceptance (ILAC-G8): the limit is met if the unrounded result does not exceed it."
    ),
    "guard-band": phrase(
        "Guard band (ILAC-G8): the limit is met if the unrounded result plus its expanded "
        "uncertainty does not exceed it."
    ),
    "subtract-uncertainty": phrase(
        "Field rule of the 1. BImSchV: the limit is met if the unrounded result less its "
        "expanded uncertainty does not exceed it."
    ),
}
_MOST_RUNS_NAMED = 10
_LONGEST_IN_MASTHEAD = 200


@dataclass(frozen=True)
class Summary:
    masthead: list[Fact]
    mean: tuple[str, str] | None
    mean_of: str
    # The uncertainty of a mean says nothing of how far its runs lie apart.
    scatter: str
    basis: str
    verdict: str
    tone: Literal["met", "not-met", "none"]
    decision_rule: str
    cautions: list[str]
    beside_the_verdict: str
    temperatures: list[Fact]
    runs: Table

    @property
    def in_a_line(self) -> str:
        mean = self.mean and "{} ± {} mg/m³".format(*self.mean)
        return joined(mean or tr("No result"), self.verdict, by="; ")


def summarise(evaluation: Evaluation) -> Summary:
    records, mean = evaluation.records, evaluation.mean_mg_m3
    campaign, conforms = records.campaign, evaluation.verdict
    sampled = (time for run in records.runs for time in (run.start, run.end))
    return Summary(
        masthead=[
            fact("Client", _brief(campaign.client)),
            fact("Plant", _brief(campaign.plant)),
            fact("Method", tr(records.method.title)),
            fact("Sampling", period(sampled, campaign.zone)),
        ],
        mean=None if mean is None else _stated(mean),
        mean_of=_mean_of(evaluation),
        scatter=_scatter(evaluation),
        basis=basis(records),
        verdict=_verdict(evaluation),
        tone="none" if conforms is None else "met" if conforms else "not-met",
        decision_rule=tr(_DECISION_RULES[campaign.decision_rule]),
        cautions=_cautions(evaluation),
        beside_the_verdict=_another_limit(records) or _over_alone(evaluation),
        temperatures=_temperatures(records),
        runs=_runs(evaluation),
    )


def _mean_of(evaluation: Evaluation) -> str:
    count, fraction = len(evaluation.counted_runs), evaluation.records.fraction_reported
    if fraction is None:
        return trn("Dust, from {n} valid run", "Dust, mean of {n} valid runs", count)
    return f"{tr(FRACTIONS[fraction])}, {tr('mean of the valid runs ({count})', count=count)}"


def basis(records: Records) -> str:
    standard, o2_pct = records.campaign.standard, records.campaign.reference_o2_pct
    return tr(
        "Dry gas at {kelvin} K and {pressure} hPa, {oxygen}",
        kelvin=fixed(standard.state.temperature_k, 2),
        pressure=standard.pressure_hpa,
        oxygen=tr("O₂ as measured") if o2_pct is None else tr("referred to {o2} % O₂", o2=o2_pct),
    )


def _brief(text: str | None) -> str | None:
    """The result has to stay on the first page. The whole text follows on the next."""
    return text and shorten(text, _LONGEST_IN_MASTHEAD, placeholder=" …")


def _stated(mg_m3: Quantity) -> tuple[str, str]:
    return with_uncertainty(mg_m3.nominal_value, expanded_uncertainty(mg_m3))


def _scatter(evaluation: Evaluation) -> str:
    results = sorted(evaluation.counted_runs.values(), key=lambda mg_m3: mg_m3.nominal_value)
    if len(results) < 2:
        return ""
    return tr(
        "Single runs: {range} mg/m³, a spread that U leaves out",
        range=between(_stated(results[0])[0], _stated(results[-1])[0]),
    )


def _verdict(evaluation: Evaluation) -> str:
    limit, mean = evaluation.records.limit_mg_m3, evaluation.mean_mg_m3
    if limit is None or mean is None or evaluation.verdict is None:
        return tr("No verdict")
    if evaluation.verdict:
        return tr("Limit met")
    return tr("Limit exceeded") if mean.nominal_value > limit else tr("Limit not shown to be met")


def _cautions(evaluation: Evaluation) -> list[str]:
    results, records = evaluation.figures.runs, evaluation.records
    invalid = [name for name, result in results.items() if not evaluation.is_valid(result)]
    of_runs = {
        phrase("Invalid, and left out of the mean: {runs}"): invalid,
        phrase("Left out of the mean for want of O₂: {runs}"): evaluation.runs_without_oxygen,
    }
    counts = {
        phrase("Deviations from the method: {n}"): sum(
            f.severity == "deviation" for f in evaluation.findings
        ),
        phrase("Records that look implausible: {n}"): sum(
            f.code == "implausible" for f in evaluation.findings
        ),
        phrase("Declared changes to the method: {n}"): len(records.campaign.method_changes),
        phrase("Rules overridden: {n}"): len(records.overrides),
    }
    return [
        *(tr(caution, runs=_named(runs)) for caution, runs in of_runs.items() if runs),
        *(tr(caution, n=count) for caution, count in counts.items() if count),
    ]


def _another_limit(records: Records) -> str:
    if records.campaign.limit_mg_m3 is None or records.limit_mg_m3 is not None:
        return ""
    return tr("The limit is on another part of the dust than this method gives.")


def _over_alone(evaluation: Evaluation) -> str:
    """A mean that meets the limit must not hide a run that does not."""
    over = [
        run for run, mg_m3 in evaluation.counted_runs.items() if evaluation.conforms(mg_m3) is False
    ]
    if not (over and evaluation.verdict):
        return ""
    return tr("Not within the limit if judged alone: {runs}", runs=_named(over))


def _named(runs: list[str]) -> str:
    return listed(runs) if len(runs) <= _MOST_RUNS_NAMED else tr("{n} runs", n=len(runs))


def _temperatures(records: Records) -> list[Fact]:
    def oven(step: str, route: tuple[StepRule, ...]) -> Cell:
        made = [s.temperature_c for s in records.steps if s.step == step]
        due = any(rule.action == step and "sample" not in rule.optional_for for rule in route)
        # Only a method that lists every oven can vouch that there was none.
        if made or due or not records.method.treatment.unlisted_oven:
            return spread(made, "°C")
        return Cell(tr("no oven"))

    routes = records.method.routes
    return [
        fact("Bake-out", oven("bake", routes.preparation)),
        fact("Filtration", spread((run.filtration_temperature_c for run in records.runs), "°C")),
        fact("Drying", oven("dry", routes.recovery)),
    ]


def _runs(evaluation: Evaluation) -> Table:
    campaign, places = evaluation.records.campaign, mass_places(evaluation.records)

    def result(part: int, style: str) -> Callable[[RunFigures], Cell]:
        def cell(run: RunFigures) -> Cell:
            mg_m3 = evaluation.comparable_mg_m3(run)
            if mg_m3 is None:
                return UNKNOWN
            return Cell(_stated(mg_m3)[part], style if evaluation.is_valid(run) else "absent")

        return cell

    columns: list[Column[RunFigures]] = [
        run_column(evaluation),
        words("Start", lambda r: when(r.run.start, campaign.zone) if r.run.start else UNKNOWN, 1.5),
        Column("Volume", "m³", lambda r: computed(r.gas.volume_stp_m3, 4), 0.9),
        Column("Dust", "mg", lambda r: computed(r.reported.dust_mg, places), 0.8),
        Column("Dilution ratio", "", lambda r: computed(r.gas.dilution_ratio, 2), 1.15),
        Column(reference_heading(evaluation.records), "mg/m³", result(0, "strong"), 1.2),
        Column("U (k = 2)", "mg/m³", result(1, ""), 0.9),
        words("Status", lambda r: _status(evaluation, r), 3),
    ]
    return table(list(evaluation.figures.runs.values()), columns)


def _status(evaluation: Evaluation, result: RunFigures) -> Cell:
    if invalid := evaluation.findings_on(result, "invalid"):
        names = ", ".join(dict.fromkeys(code_name(found.code) for found in invalid))
        return Cell(tr("invalid: {reasons}", reasons=names), "invalid")
    remarks = [tr("valid")]
    if result.run.run not in evaluation.counted_runs:
        remarks.append(tr("no O₂"))
    if deviations := len(evaluation.findings_on(result, "deviation")):
        remarks.append(trn("{n} deviation", "{n} deviations", deviations))
    if any(
        found.code == "below-detection-limit" for found in evaluation.findings_on(result, "note")
    ):
        remarks.append(code_name("below-detection-limit"))
    return Cell(", ".join(remarks), "deviation" if deviations else "")
