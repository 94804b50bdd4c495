"""Finds slips by holding each value against physics, the other records, and its peers.

A value outside what is possible is a `contradiction`. It withholds the verdict until a person
corrects or confirms it. A value that is only unusual, or enters no result, is an `implausible`
note. Neither changes a figure. All limits in this package are ours.
"""

from collections.abc import Container, Iterable, Iterator

from ...language.phrases import joined, moment
from ...language.translation import tr
from ..figures import Figures
from ..findings import Finding, finding
from ..means import is_judged
from ..records import Confirmation, Item, Records, Run
from ..trail import Trails
from .dates import misfits_of_dates
from .expectation import Misfit
from .gas import misfits_of_gas
from .masses import misfits_of_masses
from .settings import misfits_of_settings
from .unknown_columns import misfits_of_unknown_columns
from .weights import misfits_of_weights


def check_contradictions(
    trails: Trails, figures: Figures, findings: list[Finding], voided: Container[str]
) -> Iterator[Finding]:
    """Yield a finding for each doubtful value. `findings` are those of the method's rules."""
    records = trails.records
    of_gas = _without_the_innocent(records, misfits_of_gas(records, figures, voided))
    # A wrong volume would make the dust of its run look wrong too.
    explained = {m.subject.run for m in of_gas if m.is_strong and isinstance(m.subject, Run)}
    of_masses = misfits_of_masses(trails, figures, findings, voided, explained)
    misfits = [
        *misfits_of_settings(records),
        *misfits_of_unknown_columns(records),
        *misfits_of_dates(trails),
        *misfits_of_weights(records),
        *of_gas,
        *_without_the_innocent(records, of_masses),
    ]
    confirmed = {as_key(one.value): one for one in records.confirmations}
    counted = {n for n, run in records.run.items() if n not in voided and is_judged(records, run)}
    for misfit in _gravest_of_each(misfits):
        withholds = misfit.is_strong and _enters_a_mean(records, misfit.subject, counted)
        yield from _findings(records, misfit, withholds, confirmed.get(as_key(misfit.value)))


def as_key(value: str) -> str:
    """Return a doubted value's words without what typing them again may change."""
    return " ".join(value.strip(' "“”„').replace(",", ".").replace("−", "-").casefold().split())


def _without_the_innocent(records: Records, found: Iterable[Misfit]) -> list[Misfit]:
    """Of two that disagree, doubt only one if there is other evidence against that one."""
    misfits, suspects = list(found), set[str]()
    for subject in (misfit.subject for misfit in misfits if misfit.only_peer is None):
        if isinstance(subject, Run):
            suspects.add(subject.run)
        elif subject is not None and subject.role == "sample":
            runs = [] if subject.kind == "rinse" else records.runs_of(subject)
            suspects.update([subject.item, *(run.run for run in runs)])
    return [m for m in misfits if m.only_peer not in suspects or _is_of(m.subject, suspects)]


def _is_of(subject: Item | Run | None, ids: set[str]) -> bool:
    if isinstance(subject, Item):
        return subject.item in ids or (subject.kind != "rinse" and not ids.isdisjoint(subject.runs))
    return subject is not None and subject.run in ids


def _gravest_of_each(misfits: Iterable[Misfit]) -> Iterable[Misfit]:
    """Keep one misfit for each value. Among equals the last wins, as its evidence is closest."""
    by_strength = sorted(misfits, key=lambda misfit: misfit.is_strong)
    return {(type(misfit.subject), misfit.value): misfit for misfit in by_strength}.values()


def _enters_a_mean(records: Records, subject: Item | Run | None, counted: set[str]) -> bool:
    if not isinstance(subject, Item):
        return subject is None or subject.run in counted
    runs = records.runs_of(subject)
    # The dust of an item that serves no run may belong to any.
    if not runs or any(run.run in counted for run in runs):
        return True
    # Even the load of an invalid run decides how a rinse is shared.
    rinses = (i for run in runs for i in records.items_of(run, "sample") if i.kind == "rinse")
    return any(name in counted for rinse in rinses for name in rinse.runs)


def _findings(
    records: Records, misfit: Misfit, withholds: bool, confirmation: Confirmation | None
) -> Iterator[Finding]:
    check = tr("Check it against the original record.")
    for subject in records.run.values() if misfit.subject is None else [misfit.subject]:
        if confirmation is not None:
            fact = f"{misfit.fact} {_confirmed(records, confirmation)}"
            yield finding("contradiction", "note", subject, fact, value=misfit.value)
        elif withholds:
            confirm = tr(
                "If it is right, confirm “{value}” with a reason: on the campaign’s page, or "
                "under the headings value and reason in confirmations.csv.",
                value=misfit.value,
            )
            fact, advice = joined(misfit.fact, misfit.cause, by=" "), f"{check} {confirm}"
            yield finding("contradiction", "deviation", subject, fact, advice, misfit.value)
        else:
            # The value may well be right, so the report does not speak of a cause.
            advice = joined(check, misfit.cause, by=" ")
            yield finding("implausible", "note", subject, misfit.fact, advice, misfit.value)


def _confirmed(records: Records, confirmation: Confirmation) -> str:
    time = confirmation.time and moment(confirmation.time, records.campaign.zone)
    if who := joined(confirmation.operator, time, by=", "):
        return tr("Confirmed as right ({who}): {reason}", who=who, reason=confirmation.reason)
    return tr("Confirmed as right: {reason}", reason=confirmation.reason)
