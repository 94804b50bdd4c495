"""Find the records that are suspect, because they used equipment that may have been unfit."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from datetime import datetime

from ...errors import NotAllowedError, NotFoundError
from ...language.current import use_language
from ...language.phrases import join_and, join_parts
from ...language.translation import tr
from ...methods.records import Run, Weighing
from ..state.entries import Entry
from ..state.lab_state import LabState
from ..state.quality_records import SuspectPeriod
from ..state.stored_campaign import StoredCampaign
from ..state.unit_of_work import UnitOfWork, require_reason
from ..state.view import LabView
from .fitness import describe_period, suspect_periods
from .usage import Record, Use, campaigns_using, uses_of


@dataclass(frozen=True)
class CampaignImpact:
    """An impact lists the records of one campaign that fall into one suspect period."""

    period: SuspectPeriod
    stored: StoredCampaign
    records: list[Record]
    # This is true if some records are included only because they have no time.
    has_undated: bool

    @property
    def key(self) -> str:
        """The key under which a reviewer's statement on this impact is stored."""
        return f"{self.period.cause} {self.period.event}"

    @property
    def runs(self) -> list[str]:
        """The names of the runs that depend on the suspect records."""
        records = self.stored.records
        served = (
            [record] if isinstance(record, Run) else records.runs_of(records.item[record.item])
            for record in self.records
        )
        names = {run.run for runs in served for run in runs}
        return [name for name in records.run if name in names]

    def describe(self, state: LabState) -> str:
        """Describe the period's cause, and name the runs that it affects."""
        runs = self.runs
        undated = self.has_undated and tr("Records without a time may be from that period.")
        concerned = runs and tr("That concerns {runs}.", runs=join_and(runs))
        return join_parts(describe_period(state, self.period), undated, concerned, by=" ")


def campaign_impacts(view: LabView, stored: StoredCampaign) -> list[CampaignImpact]:
    """Return an impact for each suspect period that affects this campaign."""
    state, impacts = view.state, []
    uses: dict[str, list[Use]] = {}
    for period in suspect_periods(state, view.now):
        if period.thing not in uses:
            uses[period.thing] = list(uses_of(state, stored, state.equipment[period.thing]))
        impacts.append(_impact_on(period, stored, uses[period.thing]))
    return [impact for impact in impacts if impact.records]


def describe_impacts(view: LabView, stored: StoredCampaign) -> list[str]:
    """Return the sentences that a draft prints, in the campaign's language."""
    with use_language(stored.records.campaign.language):
        return [impact.describe(view.state) for impact in campaign_impacts(view, stored)]


def period_impacts(view: LabView, period: SuspectPeriod) -> Iterator[CampaignImpact]:
    """Yield an impact for each campaign that used the equipment in this period, latest first."""
    equipment = view.state.equipment[period.thing]
    for stored in campaigns_using(view, equipment, period):
        impact = _impact_on(period, stored, list(uses_of(view.state, stored, equipment)))
        if impact.records:
            yield impact


def _impact_on(period: SuspectPeriod, stored: StoredCampaign, uses: list[Use]) -> CampaignImpact:
    within = [use for use in uses if period.covers(use.start, use.end)]
    # All equipment has a period before its first calibration, which would include every undated
    # record forever. For that period alone, they are dated by the campaign's earliest time.
    if period.cause == "uncalibrated" and any(use.start is None for use in within):
        times = (entry.time for entry in stored.entries.values())
        began = min(filter(None, times), default=None)
        within = [use for use in within if period.covers(use.start or began or use.end, use.end)]
    is_bounded = (period.since, period.until) != (None, None)
    records = list({id(use.record): use.record for use in within}.values())
    has_undated = is_bounded and any(use.start is None for use in within)
    return CampaignImpact(period, stored, records, has_undated)


def may_affect(view: LabView, period: SuspectPeriod, issued: datetime) -> bool:
    """Return whether the period could affect work that was done by the time `issued`.

    A freezer's period always could, since items stay in the freezer afterwards.
    """
    is_freezer = view.state.equipment[period.thing].kind == "freezer"
    return is_freezer or period.since is None or period.since <= issued


@contextmanager
def guard_suspect_records(work: UnitOfWork, campaign: str) -> Iterator[None]:
    """Let only a quality manager make a correction that moves a record out of a suspect period.

    A technician could otherwise hide a failure by naming another meter, lot or day.
    """

    def suspect_records() -> list[tuple[SuspectPeriod, str]]:
        if work.account.may("supervise"):
            return []
        return [
            (impact.period, Entry(record).title)
            for impact in campaign_impacts(work, work.campaign(campaign))
            for record in impact.records
            if impact.period.cause != "uncalibrated"
            and not _is_being_entered(impact.stored, record)
        ]

    before = suspect_records()
    yield
    after = set(suspect_records()) if before else set()
    if cleared := [period for period, title in before if (period, title) not in after]:
        message = tr("Only a quality manager may move a record out of this suspect period.")
        raise NotAllowedError(f"{describe_period(work.state, cleared[0])} {message}")


def _is_being_entered(stored: StoredCampaign, record: Record) -> bool:
    """Return whether the record is a run that has never had an end or never had a time.

    Such a run may still be given other equipment, or its times.
    """
    if not isinstance(record, Run):
        return False
    versions = stored.versions_of(record)
    return not (any(v.has_ended for v in versions) and any(v.start or v.end for v in versions))


def invalidate_weighings(work: UnitOfWork, event: int, campaign: str, reason: str | None) -> None:
    """Mark a campaign's weighings in a suspect period as made on a failed balance.

    Their runs are then invalid until the items are weighed again.
    """
    if all(period.event != event for period in suspect_periods(work.state, work.now)):
        raise NotFoundError(tr("There is no finding {number}.", number=event))
    note, impacts = require_reason(reason), campaign_impacts(work, work.campaign(campaign))
    for record in (r for impact in impacts if impact.period.event == event for r in impact.records):
        if isinstance(record, Weighing) and record.balance_check != "fail":
            failed = replace(record, balance_check="fail")
            work.complete(campaign, record, failed, "corrected", note)
