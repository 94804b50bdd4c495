"""This module describes how today's rules would change a report of an earlier edition."""

from collections.abc import Iterator

from ...language.figures import with_uncertainty
from ...language.phrases import join_parts
from ...language.translation import phrase, tr
from ...methods.comparison import compare_parallel_runs
from ...methods.evaluation import Evaluation
from ...methods.figures.means import Mean, format_runs
from ...methods.findings import Finding
from ...metrology.quantity import expanded_uncertainty
from ...reports.sections.summary import describe_verdict

_MAX_FINDINGS = 5


def differences_today(issued: Evaluation, today: Evaluation) -> list[str]:
    """Describe each changed verdict, result or run, and each new finding above a note."""
    comparisons = _result_differences, _run_differences, _finding_differences
    return [sentence for compare in comparisons for sentence in compare(issued, today)]


def _result_differences(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    if (then := describe_verdict(issued)) != (now := describe_verdict(today)):
        yield tr("The verdict would be “{now}”, where the report has “{then}”.", now=now, then=then)
    for old, new in zip(issued.means, today.means, strict=True):
        if (then := _format_mean(old, issued.unit)) != (now := _format_mean(new, today.unit)):
            template = phrase("The result would be {now}, where the report has {then}.")
            if new.value is None:
                template = phrase("There would be no result, where the report has {then}.")
            yield join_parts(new.level, tr(template, now=now, then=then), by=": ")


def _format_mean(mean: Mean, unit: str) -> str:
    if mean.value is None:
        return tr("no result")
    figures = with_uncertainty(mean.value.nominal_value, expanded_uncertainty(mean.value))
    return "{} ± {} {}".format(*figures, unit)


def _run_differences(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    then, now = issued.invalid_runs, today.invalid_runs
    if now_invalid := [run for run in now if run not in then]:
        yield tr("These runs would be invalid: {runs}.", runs=format_runs(now_invalid))
    if now_valid := [run for run in then if run not in now]:
        yield tr("These runs would be valid: {runs}.", runs=format_runs(now_valid))
    agreed = {pair.second_run: pair.agrees for pair in compare_parallel_runs(issued).pairs}
    for pair in compare_parallel_runs(today).pairs:
        if agreed.get(pair.second_run) and not pair.agrees:
            runs = format_runs([pair.first_run, pair.second_run])
            yield tr("The parallel runs {runs} would no longer agree.", runs=runs)


def _finding_differences(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    known = {_finding_key(finding) for finding in issued.findings}
    new = (finding for finding in today.findings if _finding_key(finding) not in known)
    facts = list(dict.fromkeys(finding.fact for finding in new if finding.severity != "note"))
    yield from facts[:_MAX_FINDINGS]
    if further := len(facts[_MAX_FINDINGS:]):
        yield tr("Further findings that the report does not have: {n}", n=further)


def _finding_key(finding: Finding) -> tuple[str, str, str]:
    """Return what identifies a finding across versions, which may reword it."""
    return finding.code, finding.severity, finding.subject
