"""This module describes how today's rules would change a report of an earlier edition."""

from collections.abc import Iterator

from ..language.figures import with_uncertainty
from ..language.phrases import joined
from ..language.translation import phrase, tr
from ..methods.comparison import twins_of
from ..methods.evaluation import Evaluation
from ..methods.findings import Finding
from ..methods.means import Mean, runs_in_words
from ..metrology.quantity import expanded_uncertainty
from ..reports.summary import verdict_in_words

_MAX_FINDINGS = 5


def differences_today(issued: Evaluation, today: Evaluation) -> list[str]:
    """Describe each changed verdict, result or run, and each new finding above a note."""
    comparisons = _result_differences, _run_differences, _finding_differences
    return [sentence for compare in comparisons for sentence in compare(issued, today)]


def _result_differences(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    if (then := verdict_in_words(issued)) != (now := verdict_in_words(today)):
        yield tr("The verdict would be “{now}”, where the report has “{then}”.", now=now, then=then)
    for old, new in zip(issued.means, today.means, strict=True):
        if (then := _format_mean(old, issued.unit)) != (now := _format_mean(new, today.unit)):
            template = phrase("The result would be {now}, where the report has {then}.")
            if new.value is None:
                template = phrase("There would be no result, where the report has {then}.")
            yield joined(new.level, tr(template, now=now, then=then), by=": ")


def _format_mean(mean: Mean, unit: str) -> str:
    if mean.value is None:
        return tr("no result")
    figures = with_uncertainty(mean.value.nominal_value, expanded_uncertainty(mean.value))
    return "{} ± {} {}".format(*figures, unit)


def _run_differences(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    then, now = issued.invalid_runs, today.invalid_runs
    if now_invalid := [run for run in now if run not in then]:
        yield tr("These runs would be invalid: {runs}.", runs=runs_in_words(now_invalid))
    if now_valid := [run for run in then if run not in now]:
        yield tr("These runs would be valid: {runs}.", runs=runs_in_words(now_valid))
    agreed = {pair.second_run: pair.agrees for pair in twins_of(issued).pairs}
    for pair in twins_of(today).pairs:
        if agreed.get(pair.second_run) and not pair.agrees:
            runs = runs_in_words([pair.first_run, pair.second_run])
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
