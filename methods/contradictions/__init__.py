"""This package finds slips by checking each value against physics, other records and its peers.

A value outside the possible range is a `contradiction`, which withholds the verdict until a person
corrects or confirms it. A value that is only unusual, or enters no result, gets an `implausible`
note. Neither changes a figure. All limits in this package are dustledger's own.
"""

from collections.abc import Container, Iterable, Iterator
from dataclasses import replace

from ...language.phrases import format_time, join_parts
from ...language.translation import tr
from ..figures.means import is_judged
from ..figures.run_figures import Figures
from ..findings import Finding, finding
from ..records import Confirmation, Item, Records, Run
from ..routes.item_route import ItemRoutes
from .anomalies import Anomaly
from .dates import check_dates
from .gas import check_gas
from .masses import check_masses
from .run_weights import check_run_weights
from .settings import check_settings
from .unknown_columns import check_unknown_columns


def check_contradictions(
    routes: ItemRoutes, figures: Figures, findings: list[Finding], voided: Container[str]
) -> Iterator[Finding]:
    """Yield a finding for each anomalous value.

    `findings` holds what the method's rules found, and `voided` the ids of the invalid runs.
    """
    records = routes.records
    gas_anomalies = _drop_cleared_peers(records, check_gas(records, figures, voided))
    # A wrong volume would make the dust of its run look wrong too.
    explained = {a.subject.run for a in gas_anomalies if a.is_strong and isinstance(a.subject, Run)}
    mass_anomalies = check_masses(routes, figures, findings, voided, explained)
    anomalies = [
        *check_settings(records),
        *check_unknown_columns(records),
        *check_dates(routes),
        *check_run_weights(records),
        *gas_anomalies,
        *_drop_cleared_peers(records, mass_anomalies),
    ]
    confirmed = {normalise_quoted_value(entry.value): entry for entry in records.confirmations}
    counted = {n for n, run in records.run.items() if n not in voided and is_judged(records, run)}
    for anomaly in _strongest_per_value(anomalies):
        withholds = anomaly.is_strong and _enters_a_mean(records, anomaly.subject, counted)
        confirmation = confirmed.get(normalise_quoted_value(anomaly.value))
        for found in _report(records, anomaly, withholds, confirmation):
            yield replace(found, value=anomaly.value)


def normalise_quoted_value(value: str) -> str:
    """Normalise a quoted value, so that it still matches after a person has retyped it."""
    return " ".join(value.strip(' "“”„').replace(",", ".").replace("−", "-").casefold().split())


def _drop_cleared_peers(records: Records, found: Iterable[Anomaly]) -> list[Anomaly]:
    """Where only two peers disagree, drop the anomaly of one if only the other is suspect.

    A peer is suspect if there is further evidence against it.
    """
    anomalies, suspects = list(found), set[str]()
    for subject in (anomaly.subject for anomaly in anomalies if anomaly.only_peer is None):
        if isinstance(subject, Run):
            suspects.add(subject.run)
        elif subject is not None and subject.role == "sample":
            runs = [] if subject.kind == "rinse" else records.runs_of(subject)
            suspects.update([subject.item, *(run.run for run in runs)])
    return [a for a in anomalies if a.only_peer not in suspects or _belongs_to(a.subject, suspects)]


def _belongs_to(subject: Item | Run | None, ids: set[str]) -> bool:
    """Return whether `ids` names the subject or, for an item that is no rinse, one of its runs."""
    if isinstance(subject, Item):
        return subject.item in ids or (subject.kind != "rinse" and not ids.isdisjoint(subject.runs))
    return subject is not None and subject.run in ids


def _strongest_per_value(anomalies: Iterable[Anomaly]) -> Iterable[Anomaly]:
    """Keep the strongest anomaly of each value.

    Among equals the last one wins, because its evidence is the most specific.
    """
    by_strength = sorted(anomalies, key=lambda anomaly: anomaly.is_strong)
    return {(type(anomaly.subject), anomaly.value): anomaly for anomaly in by_strength}.values()


def _enters_a_mean(records: Records, subject: Item | Run | None, counted: set[str]) -> bool:
    if not isinstance(subject, Item):
        return subject is None or subject.run in counted
    runs = records.runs_of(subject)
    # The dust of an item without a run may belong to any run.
    if not runs or any(run.run in counted for run in runs):
        return True
    # Even the load of an invalid run decides how a rinse is shared.
    rinses = (i for run in runs for i in records.items_of(run, "sample") if i.kind == "rinse")
    return any(name in counted for rinse in rinses for name in rinse.runs)


def _report(
    records: Records, anomaly: Anomaly, withholds: bool, confirmation: Confirmation | None
) -> Iterator[Finding]:
    check = tr("Check it against the original record.")
    for subject in records.run.values() if anomaly.subject is None else [anomaly.subject]:
        if confirmation is not None:
            fact = join_parts(anomaly.fact, _describe_confirmation(records, confirmation), by=" ")
            yield finding("contradiction", "note", subject, fact)
        elif withholds:
            confirm = tr(
                "If it is right, confirm “{value}” with a reason: on the campaign’s page, or "
                "under the headings value and reason in confirmations.csv.",
                value=anomaly.value,
            )
            fact = join_parts(anomaly.fact, anomaly.cause, by=" ")
            advice = join_parts(check, confirm, by=" ")
            yield finding("contradiction", "deviation", subject, fact, advice)
        else:
            # The value may well be right, so the report does not speak of a cause.
            advice = join_parts(check, anomaly.cause, by=" ")
            yield finding("implausible", "note", subject, anomaly.fact, advice)


def _describe_confirmation(records: Records, confirmation: Confirmation) -> str:
    time = confirmation.time and format_time(confirmation.time, records.campaign.zone)
    if who := join_parts(confirmation.operator, time, by=", "):
        return tr("Confirmed as right ({who}): {reason}", who=who, reason=confirmation.reason)
    return tr("Confirmed as right: {reason}", reason=confirmation.reason)
