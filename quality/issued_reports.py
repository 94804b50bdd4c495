"""The reports that a lab has issued, and what has happened since that may affect them."""

import json
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime
from operator import itemgetter

from sqlalchemy import func, select

from ..lab.campaigns import StoredCampaign, replay
from ..lab.equipment.fitness import in_words, suspect_periods
from ..lab.equipment.impact import doubts_about, may_concern
from ..lab.quality_records import SuspectPeriod
from ..lab.releases import Release, Signature
from ..lab.view import View
from ..language.current import language, speaking
from ..language.phrases import capitalised
from ..language.translation import phrase, tr
from ..methods.editions import CURRENT, EDITIONS
from ..methods.evaluation import evaluate
from ..models.ledger import is_of_kind, last_event_of
from ..models.tables import EventRow
from ..reports.summary import verdict_in_words
from .rule_changes import differences_today


@dataclass(frozen=True)
class IssuedReport:
    number: str
    released: Signature
    result: str
    as_of: int
    replaced_by: str | None
    # Of the report in force only. Empty while it holds.
    affected_by: list[str]


def issued_reports(view: View, stored: StoredCampaign) -> list[IssuedReport]:
    return [
        IssuedReport(
            one.number,
            one.signature,
            one.result,
            one.as_of,
            later.number if later else None,
            [] if later else changes_since(view, stored, one),
        )
        for one, later in zip(stored.releases, (*stored.releases[1:], None), strict=False)
    ]


def affected_reports(view: View) -> list[IssuedReport]:
    """List the reports in force that may no longer hold, those with another verdict first.

    A campaign is replayed only if it has changed since, if a later doubt may concern it, or if its
    report is of an earlier edition.
    """
    last = select(func.max(EventRow.seq)).where(is_of_kind("report"), EventRow.verb == "released")
    released = select(EventRow.campaign, EventRow.seq, EventRow.recorded_at, EventRow.body)
    released = released.where(EventRow.seq.in_(last.group_by(EventRow.campaign)))
    released = released.order_by(EventRow.campaign)
    in_doubt, found = suspect_periods(view.register, view.now), list[tuple[bool, IssuedReport]]()
    for campaign, event, time, body in view.connection.execute(released).all():
        issued = datetime.fromisoformat(time)
        later = [
            period
            for period in in_doubt
            if (_is_news(period, event, issued) or _lost_calibration(view, period, event))
            and may_concern(view, period, issued)
        ]
        is_earlier = json.loads(body).get("edition") != CURRENT.number
        if campaign and (later or is_earlier or last_event_of(view.connection, campaign) > event):
            found += view.digest(campaign, _affected, (later, language()))
    return [report for _, report in sorted(found, key=itemgetter(0))]


def _affected(view: View, stored: StoredCampaign) -> list[tuple[bool, IssuedReport]]:
    """Return the report in force if it is affected, and whether its verdict is still the same."""
    report = issued_reports(view, stored)[-1]
    if not report.affected_by:
        return []
    with speaking(stored.records.campaign.language):
        return [(report.result.endswith(verdict_in_words(evaluate(stored.records))), report)]


def changes_since(view: View, stored: StoredCampaign, release: Release) -> list[str]:
    """Why the latest report may no longer hold. Empty if nothing has affected it."""
    issued, register = release.signature, view.register

    def is_unanswered(period: SuspectPeriod) -> bool:
        if _is_news(period, issued.event, issued.time):
            return True
        # Neither adding equipment nor an upgrade marks every report that was issued before.
        if period.cause == "uncalibrated" and not _lost_calibration(view, period, issued.event):
            return False
        return not any(register.things[period.thing].name in fact for fact in stored.stated)

    periods = (doubt.period for doubt in doubts_about(view, stored))
    later = [in_words(register, period) for period in periods if is_unanswered(period)]
    changed = dict.fromkeys(map(capitalised, _changed_records(stored, issued.event)))
    return [*_changed_rules(view, stored, release), *later, *changed]


def _changed_rules(view: View, stored: StoredCampaign, release: Release) -> list[str]:
    """Say what today's rules make of the records that an earlier edition's report rests on."""
    if release.edition == CURRENT.number:
        return []
    if stored.revision > release.as_of:
        stored = replay(view.connection, stored.records.campaign.id, release.as_of)
    issued, today = (evaluate(stored.records, e) for e in (EDITIONS[release.edition], CURRENT))
    said = " ".join(differences_today(issued, today))
    under = phrase("Under today’s rules (edition {edition}): {change}")
    return [tr(under, edition=CURRENT.number, change=said)] if said else []


def _is_news(period: SuspectPeriod, event: int, issued: datetime) -> bool:
    is_later = period.event > event or (period.cause == "expiry" and period.noticed > issued)
    return is_later and period.cause != "uncalibrated"


def _lost_calibration(view: View, period: SuspectPeriod, after: int) -> bool:
    """Withdrawing a calibration may bring back a period that is older than the report."""
    return view.register.withdrawals.get(period.thing, 0) > after


def _changed_records(stored: StoredCampaign, after: int) -> Iterator[str]:
    zone = stored.records.campaign.zone
    for event, change, reason in stored.revisions:
        if event > after:
            if change.verb == "corrected":
                what = change.describe(zone)
            else:
                how = phrase("{what}: added") if change.old is None else phrase("{what}: withdrawn")
                what = tr(how, what=change.entry.title)
            yield f"{what} ({reason})" if reason else what
