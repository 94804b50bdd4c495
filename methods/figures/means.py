"""This module combines runs into means, and finds each mean's limit and what blocks its verdict."""

from collections.abc import Container, Iterator, Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from statistics import fmean, stdev

from ...language.figures import fixed
from ...language.phrases import join_and, join_or
from ...language.translation import phrase, tr
from ...metrology import conformity
from ...metrology.quantity import Quantity, exceeds, expanded_uncertainty, mean
from ..limits import is_seasonal
from ..records import Records, Run, group_by

_MAX_RUNS_NAMED = 10
_NO_O2 = phrase("Left out of the mean because O₂ is missing: {runs}")
_NO_RECORDS = phrase("Left out of the mean because records are missing: {runs}")


@dataclass(frozen=True)
class Mean:
    """A mean combines the results of all runs, or of the runs at one level of output."""

    level: str | None
    # Each run in the mean has a weight. Parallel trains share the weight of one run.
    weights: dict[str, float]
    value: Quantity | None = None
    # The scatter between runs comes from the plant, so it is not part of the uncertainty.
    standard_deviation: float | None = None
    highest_run: str | None = None
    limit: float | None = None
    heat_output_kw: float | None = None
    conforms: bool | None = None
    # Any one of these reasons withholds the verdict.
    blockers: tuple[str, ...] = ()
    remarks: tuple[str, ...] = ()

    @property
    def is_weighted(self) -> bool:
        return len(set(self.weights.values())) > 1

    def average(self, figures: Mapping[str, Quantity | None]) -> Quantity | None:
        """Average another figure with this mean's weights. Return None unless each run has one."""
        known = [figure for run in self.weights if (figure := figures.get(run)) is not None]
        if not known or len(known) < len(self.weights):
            return None
        return mean(known, list(self.weights.values()) if self.is_weighted else None)


def format_runs(runs: list[str]) -> str:
    """List runs by their ids, or give only their number if there are more than ten."""
    return join_and(runs) if len(runs) <= _MAX_RUNS_NAMED else tr("{n} runs", n=len(runs))


def lead_run_of(records: Records, run: Run) -> Run:
    """Return the run that this one is parallel to, or else this run.

    The lead run's level and weight apply to both.
    """
    return records.run.get(run.parallel_to or "", run)


def level_key(records: Records, run: Run) -> str:
    """Return a run's output level in the form in which levels are compared."""
    return (lead_run_of(records, run).output_level or "").casefold()


def is_judged(records: Records, run: Run) -> bool:
    """Return whether a run's output level is one that the method includes in a mean."""
    level = level_key(records, run)
    return not any(level.startswith(w.casefold()) for w in records.method.result.unjudged_levels)


def burn_rate_category(records: Records, run: Run) -> int | None:
    """Return a run's burn-rate category, counted from 1, or None if it has none.

    The source's table has two decimals. Only its first bound belongs to the higher category.
    """
    bounds = records.method.result.categories_kg_h.get(records.campaign.grade or "")
    if bounds is None or run.burn_rate_kg_h is None:
        return None
    kg_h = Decimal(int(100 * run.burn_rate_kg_h + 0.5 + 1e-9)) / 100
    return 1 + (kg_h >= bounds[0]) + sum(kg_h > bound for bound in bounds[1:])


def meets_limit(records: Records, result: Quantity | None, limit: float | None) -> bool | None:
    """Return whether a result meets a limit by the decision rule, or None if either is missing."""
    if result is None or limit is None:
        return None
    u, rule = expanded_uncertainty(result), records.campaign.decision_rule
    return conformity.conforms(result.nominal_value, u, limit, rule, records.measure == "mg_m3")


def compute_means(
    records: Records, results: dict[str, Quantity], valid: Container[str]
) -> list[Mean]:
    """Return one mean, or one for each output level if the method judges levels separately.

    `results` holds the valid runs that have a result. There is always at least one mean.
    """
    by_level = records.method.result.least_levels is not None
    judged = (run for run in records.run.values() if is_judged(records, run))
    levels = group_by(judged, lambda run: by_level and level_key(records, run))
    return [_compute_mean(records, runs, results, valid) for runs in levels.values() or [[]]]


def _compute_mean(
    records: Records, runs: list[Run], results: dict[str, Quantity], valid: Container[str]
) -> Mean:
    rules = records.method.result
    counted = [run for run in runs if run.run in results]
    trains = group_by(counted, lambda run: lead_run_of(records, run).run)
    leads = [records.run[name] for name in trains]
    level = lead_run_of(records, runs[0]).output_level if runs and rules.least_levels else None
    # A plain mean must not pass for a weighted one, so there is no mean while a weight is missing.
    needs_weights = rules.weights_required or any(run.weight_in_mean for run in runs)
    unweighted = [lead for lead in leads if needs_weights and lead.weight_in_mean is None]
    weights = {
        run.run: float(lead.weight_in_mean or 1) / len(trains[lead.run])
        for lead in ([] if unweighted else leads)
        for run in trains[lead.run]
    }
    blockers = _name_runs(phrase("The mean needs the weight of {runs}"), unweighted)
    left_out = [run for run in runs if run.run in valid and run.run not in results]
    blockers += _name_runs(_NO_O2 if records.measure == "mg_m3" else _NO_RECORDS, left_out)
    blockers += _check_counted_runs(records, runs, counted, leads)
    if rules.least_levels and not level:
        blockers += _name_runs(phrase("No level of output is given for {runs}"), leads)
    remarks: list[str] = []
    (blockers if rules.every_category else remarks).extend(_check_categories(records, leads))
    if is_seasonal(records.campaign.limit_source) and not any(r.weight_in_mean for r in runs):
        remarks.append(tr("The limit is on a seasonal value, but the mean is not weighted"))
    outputs_kw = [float(lead.heat_output_kw) for lead in leads if lead.heat_output_kw is not None]
    output_kw = fmean(outputs_kw) if leads and len(outputs_kw) == len(leads) else None
    base = Mean(level, weights, limit=limit_for(records, output_kw), heat_output_kw=output_kw)
    if base.limit is None and rules.limit:
        missing = [lead for lead in leads if lead.heat_output_kw is None]
        blockers += _name_runs(phrase("The limit needs the heat output of {runs}"), missing)
    value, values = base.average(results), [results[run].nominal_value for run in weights]
    each_run = records.campaign.decision_rule == "each-run-plus-uncertainty"
    judged = [results[run] for run in weights] if each_run and weights else [value]
    verdicts = {meets_limit(records, result, base.limit) for result in judged}
    return replace(
        base,
        value=value,
        standard_deviation=stdev(values) if len(values) > 1 else None,
        highest_run=max(weights, key=lambda run: results[run].nominal_value, default=None),
        conforms=None if blockers or None in verdicts else all(verdicts),
        blockers=tuple(blockers),
        remarks=(*_remark_far_over_limit(records, counted, results, base.limit), *remarks),
    )


def limit_for(records: Records, output_kw: float | None) -> float | None:
    """Return the campaign's limit, or else the method's at this heat output."""
    rule = records.method.result.limit
    if records.limit is not None or rule is None:
        return None if records.limit is None else float(records.limit)
    if rule.rises_by and output_kw is None:
        return None
    return float(rule.limit) + float(rule.rises_by / rule.per_kw) * (output_kw or 0)


def _name_runs(message: str, runs: list[Run], **values: object) -> list[str]:
    """Return the message with these runs filled in, or an empty list if there are no runs."""
    return [tr(message, runs=format_runs([run.run for run in runs]), **values)] if runs else []


def _check_counted_runs(
    records: Records, runs: list[Run], counted: list[Run], leads: list[Run]
) -> Iterator[str]:
    """Yield the reasons why the runs that enter a mean cannot give a verdict."""
    if 0 < len(leads) < (needed := records.method.result.least_runs):
        counts = {"count": len(leads), "needed": needed}
        yield tr("Valid runs: {count}, where a verdict needs {needed}", **counts)
    # Sharing a lost run's weight among the others would change the lab's weighting.
    lead_ids = {lead.run for lead in leads}
    lost = [run for run in runs if run.weight_in_mean and run.run not in lead_ids]
    yield from _name_runs(phrase("Given a weight, but not in the mean: {runs}"), lost)
    mistimed = [run for run in counted if run.is_parallel(lead_run_of(records, run)) is False]
    yield from _name_runs(phrase("Named as parallel, but made at another time: {runs}"), mistimed)


def _remark_far_over_limit(
    records: Records, runs: list[Run], results: dict[str, Quantity], limit: float | None
) -> list[str]:
    factor = records.method.result.listed_over_limit_factor
    if factor is None or limit is None:
        return []
    over = [run for run in runs if exceeds(results[run.run].nominal_value, float(factor) * limit)]
    message = phrase("Over {factor} times the limit, and still in the mean: {runs}")
    return _name_runs(message, over, factor=factor)


def _check_categories(records: Records, leads: list[Run]) -> Iterator[str]:
    grades = records.method.result.categories_kg_h
    if not (grades and leads):
        return
    if (bounds := grades.get(records.campaign.grade or "")) is None:
        yield tr("The burn-rate categories need the grade: {grades}", grades=join_or(grades))
        return
    filled = {burn_rate_category(records, lead) for lead in leads}
    if empty := [fixed(n, 0) for n in range(1, len(bounds) + 2) if n not in filled]:
        yield tr("No valid run in burn-rate category {numbers}", numbers=join_or(empty))
