"""Review and release: one person signs for the records, and a second for the report."""

import json
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from datetime import datetime

from sqlalchemy import func, select

from ..errors import InputError, NotFoundError
from ..lab.act import Act, plain_text, reason_given
from ..lab.campaigns import StoredCampaign, replay
from ..lab.checkpoints import write_checkpoint
from ..lab.equipment.fitness import in_words, suspect_periods
from ..lab.equipment.impact import doubts_about, may_concern
from ..lab.held import items_in_work
from ..lab.live import Lab, refuse_repeat
from ..lab.quality_records import SuspectPeriod
from ..lab.releases import Release, Signature
from ..lab.roles import Account
from ..lab.signing import LabKey, fingerprint
from ..lab.storing import keep_file, stored_file
from ..lab.view import View
from ..language.current import language, speaking
from ..language.phrases import capitalised, joined, listed
from ..language.translation import phrase, tr
from ..methods.editions import CURRENT, EDITIONS
from ..methods.evaluation import Evaluation, evaluate
from ..models.ledger import is_of_kind, last_event_of
from ..models.tables import EventRow
from ..reports.issue import Amendment, Issue
from ..reports.measuring_report import measuring_report
from ..reports.proof import sealed
from ..reports.summary import summarise
from ..schemas.forms import refusal
from .rule_changes import differences_today

MEANINGS = {
    "prepared": phrase("I have prepared these records, and they are complete and true."),
    "released": phrase("I have reviewed this report, and authorise its release."),
}


@dataclass(frozen=True)
class Review:
    """What a reviewer signs. `revision` is that of the records which they looked at."""

    campaign: str
    revision: int
    statements: Mapping[str, str]
    reason: str | None


def open_matters(view: View, stored: StoredCampaign, evaluation: Evaluation) -> dict[str, str]:
    """What has to be corrected, or else to get a statement in the report."""
    matters: dict[str, str] = {}
    for found in evaluation.findings:
        voids = found.severity == "invalid" and evaluation.runs_touched_by(found)
        if voids or found in evaluation.contradictions:
            key = f"{found.code} {found.about} {found.subject}"
            matters[key] = joined(matters.get(key), found.fact, by=" ")
    doubts = doubts_about(view, stored)
    return matters | {doubt.key: doubt.in_words(view.register) for doubt in doubts}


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
    return [
        tr("Under today’s rules (edition {edition}): {change}", edition=CURRENT.number, change=said)
        for said in differences_today(issued, today)
    ]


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


def pending_signature(stored: StoredCampaign) -> Signature | None:
    """The first signature, as long as no record has changed and no report has used it."""
    last_issue = stored.releases[-1].signature.event if stored.releases else 0
    signed = stored.prepared
    return signed if signed and signed.event > max(stored.revision, last_issue) else None


def sign_prepared(act: Act, campaign: str, revision: int) -> None:
    stored = _as_seen(act, campaign, revision)
    if unfinished := [held.name for held in items_in_work(stored)]:
        raise InputError(tr("Still in work: {items}.", items=listed(unfinished)))
    if not stored.records.runs:
        raise InputError(tr("No run is recorded."))
    with speaking(stored.records.campaign.language):
        act.write(campaign, ("report", "prepared"), campaign, {"meaning": tr(MEANINGS["prepared"])})


def release(lab: Lab, who: Account, review: Review, request: str | None = None) -> str:
    """Gives the report's number. It is rendered with no lock held, and then stored for good."""
    with lab.looking() as view:
        refuse_repeat(view, request)
        stored = _as_seen(view, review.campaign, review.revision)
        key, prepared = LabKey(lab.folder), _admit(view, who, stored, review)
        with speaking(stored.records.campaign.language):
            evaluation = evaluate(stored.records)
            signature = Signature(who.name, view.now, tr(MEANINGS["released"]))
            matters = open_matters(view, stored, evaluation)
            issue = Issue(
                f"{review.campaign}/{len(stored.releases) + 1}",
                prepared,
                signature,
                fingerprint(key.public),
                [
                    (fact, plain_text(review.statements[name]) or "")
                    for name, fact in matters.items()
                ],
                _amendment(view, stored, review.reason),
            )
            pdf = sealed(measuring_report(evaluation, stored, view.now, issue), key)
            result = summarise(evaluation).in_a_line
    with lab.acting(who, request) as act:
        now = _as_seen(act, review.campaign, review.revision)
        in_doubt = suspect_periods(act.register, act.now)
        if now.releases != stored.releases or in_doubt != suspect_periods(view.register, view.now):
            raise InputError(tr("The records have changed. Load the page and look at them again."))
        kept = keep_file(act.connection, pdf)
        act.write(review.campaign, ("file", "received"), f"report {issue.number}", kept)
        body = {
            **kept,
            "as_of": stored.head.seq,
            "meaning": signature.meaning,
            "prepared_by": prepared.name,
            "key": issue.key,
            "result": result,
            "edition": evaluation.edition.number,
            "statements": dict(issue.statements),
        }
        reason = issue.amendment.reason if issue.amendment else None
        act.write(review.campaign, ("report", "released"), issue.number, body, reason)
    write_checkpoint(lab.database, act.wall_time)
    return issue.number


def _as_seen(view: View, campaign: str, revision: int) -> StoredCampaign:
    if (stored := view.campaign(campaign)).revision != revision:
        raise InputError(tr("The records have changed. Load the page and look at them again."))
    return stored


def _admit(view: View, who: Account, stored: StoredCampaign, review: Review) -> Signature:
    if (prepared := pending_signature(stored)) is None:
        raise InputError(tr("Somebody has to sign for the records first."))
    if prepared.name == who.name and not view.register.settings.one_person:
        raise InputError(tr("You signed for the records, so a second person has to review them."))
    matters = open_matters(view, stored, evaluate(stored.records))
    if unanswered := [name for name in matters if not plain_text(review.statements.get(name))]:
        raise refusal((f"statements.{name}", tr("a statement")) for name in unanswered)
    if stored.releases:
        reason_given(review.reason)
    return prepared


def _amendment(view: View, stored: StoredCampaign, reason: str | None) -> Amendment | None:
    if not stored.releases:
        return None
    last = stored.releases[-1]
    return Amendment(last, reason_given(reason), changes_since(view, stored, last))


@dataclass(frozen=True)
class IssuedReport:
    number: str
    released: Signature
    result: str
    as_of: int
    replaced_by: str | None
    # Of the report in force only. Empty while it holds.
    affected_by: list[str]


@dataclass(frozen=True)
class ReleaseState:
    revision: int
    prepared: Signature | None
    reports: list[IssuedReport]


def release_state(view: View, stored: StoredCampaign) -> ReleaseState:
    reports = [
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
    return ReleaseState(stored.revision, pending_signature(stored), reports)


def affected_reports(view: View) -> list[IssuedReport]:
    """List the reports in force that may no longer hold.

    A campaign is replayed only if it has changed since, if a later doubt may concern it, or if its
    report is of an earlier edition.
    """
    last = select(func.max(EventRow.seq)).where(is_of_kind("report"), EventRow.verb == "released")
    released = select(EventRow.campaign, EventRow.seq, EventRow.recorded_at, EventRow.body)
    released = released.where(EventRow.seq.in_(last.group_by(EventRow.campaign)))
    released = released.order_by(EventRow.campaign)
    in_doubt, found = suspect_periods(view.register, view.now), list[IssuedReport]()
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
    return found


def _affected(view: View, stored: StoredCampaign) -> list[IssuedReport]:
    return [report for report in release_state(view, stored).reports if report.affected_by]


@dataclass(frozen=True)
class AwaitingRelease:
    campaign: str
    prepared: Signature


def awaiting_release(view: View) -> Iterator[AwaitingRelease]:
    """The latest first. Only campaigns whose last signature is a first one are replayed."""
    last = select(func.max(EventRow.seq)).where(is_of_kind("report")).group_by(EventRow.campaign)
    signed = select(EventRow.subject).where(EventRow.seq.in_(last), EventRow.verb == "prepared")
    for campaign in view.connection.scalars(signed.order_by(EventRow.seq.desc())).all():
        if prepared := view.digest(campaign, _pending):
            yield AwaitingRelease(campaign, prepared)


def _pending(_: View, stored: StoredCampaign) -> Signature | None:
    return pending_signature(stored)


def issued_file(view: View, number: str) -> bytes:
    """As it was stored. It is never rendered again."""
    for one in view.replayed(number.rpartition("/")[0]).releases:
        if one.number == number:
            return stored_file(view.connection, one.sha256)
    raise NotFoundError(tr("There is no report {number}.", number=number))
