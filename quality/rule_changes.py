"""What today's rules say differently about the records behind a report of an earlier edition."""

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

_MOST_FINDINGS = 5


def differences_today(issued: Evaluation, today: Evaluation) -> list[str]:
    """Return a sentence for each verdict, printed result or weighty finding that has changed."""
    return [*_of_results(issued, today), *_of_runs(issued, today), *_of_findings(issued, today)]


def _of_results(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    if (then := verdict_in_words(issued)) != (now := verdict_in_words(today)):
        yield tr("The verdict would be “{now}”, where the report has “{then}”.", now=now, then=then)
    for old, new in zip(issued.means, today.means, strict=True):
        if (then := _stated(old, issued.unit)) != (now := _stated(new, today.unit)):
            words = phrase("The result would be {now}, where the report has {then}.")
            if new.value is None:
                words = phrase("There would be no result, where the report has {then}.")
            said = tr(words, now=now, then=then)
            yield joined(new.level, said, by=": ")


def _stated(mean: Mean, unit: str) -> str:
    if mean.value is None:
        return tr("no result")
    figures = with_uncertainty(mean.value.nominal_value, expanded_uncertainty(mean.value))
    return "{} ± {} {}".format(*figures, unit)


def _of_runs(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    then, now = issued.invalid_runs, today.invalid_runs
    if lost := [run for run in now if run not in then]:
        yield tr("These runs would be invalid: {runs}.", runs=runs_in_words(lost))
    if gained := [run for run in then if run not in now]:
        yield tr("These runs would be valid: {runs}.", runs=runs_in_words(gained))
    agreed = {pair.second_run: pair.agrees for pair in twins_of(issued).pairs}
    for pair in twins_of(today).pairs:
        if agreed.get(pair.second_run) and not pair.agrees:
            runs = runs_in_words([pair.first_run, pair.second_run])
            yield tr("The parallel runs {runs} would no longer agree.", runs=runs)


def _of_findings(issued: Evaluation, today: Evaluation) -> Iterator[str]:
    known = {_identity(found) for found in issued.findings}
    new = (found for found in today.findings if found.severity != "note")
    facts = list(dict.fromkeys(found.fact for found in new if _identity(found) not in known))
    yield from facts[:_MOST_FINDINGS]
    if further := len(facts[_MOST_FINDINGS:]):
        yield tr("Further findings that the report does not have: {n}", n=further)


def _identity(found: Finding) -> tuple[str, str, str]:
    """Return what identifies a finding across releases, which may word it anew."""
    return found.code, found.severity, found.subject
