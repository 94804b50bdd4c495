"""This module checks that treatments and weighings came in the right order and on time."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ...language.phrases import moment, span
from ...language.translation import phrase, tr
from .. import windows
from ..findings import Code, Finding, finding
from ..trail import Station, Trail, Trails
from ..vocabulary import Severity
from ..windows import Window
from ..wording import step_name

CHECK_THE_RECORD = phrase("Correct the record if it is wrong.")


class StationReview:
    """A step review holds the checks and wording that treatments and weighings share."""

    def __init__(self, routes: Trails, route: Trail, step: Station) -> None:
        self.trails, self.trail, self.station = routes, route, step
        self.method = routes.records.method

    def found(self, code: Code, severity: Severity, fact: str, advice: str = "") -> Finding:
        """Return a finding about the item under review."""
        return finding(code, severity, self.trail.item, fact, advice)

    def subject(self, time: datetime | None = None) -> str:
        """Return the start of a sentence about this step, such as "The drying of F1"."""
        step = step_name(self.station.action)
        if sum(other.action == self.station.action for other in self.trail.stations) > 1:
            before, after = phrase("{step} before sampling"), phrase("{step} after sampling")
            step = tr(after if self.station.loaded else before, step=step)
        subject = tr("The {step} of {item}", step=step, item=self.trail.item.item)
        if time is None:
            return subject
        when = moment(time, self.trails.records.campaign.zone)
        return tr("{subject} on {time}", subject=subject, time=when)

    def timing(self, time: datetime | None) -> Iterator[Finding]:
        """Yield findings if the step began out of order, late or close to its deadline.

        A sample's deadline that cannot be checked, because a time is missing, gives a note.
        """
        rule, sampling_end = self.station.rule, self.trail.sampling_end
        if time is not None:
            yield from self.breaches(windows.to_begin(self.trails, self.trail, self.station), time)
        if time is None or sampling_end is None:
            if rule.deadline_min is not None and self.trail.item.role == "sample":
                subject = self.subject()
                fact = tr("{subject} could not be checked against its deadline.", subject=subject)
                advice = tr("Give its time and the run’s end.")
                yield self.found("not-recorded", "note", fact, advice)
        elif rule.note_from_min is not None:
            taken_min = (time - sampling_end).total_seconds() / 60
            if rule.note_from_min <= taken_min <= (rule.deadline_min or taken_min):
                fact = tr(
                    "{subject} came {wait} after the end of sampling, which is still in time.",
                    subject=self.subject(),
                    wait=span(time - sampling_end),
                )
                advice = tr("Aim for under {limit} min.", limit=rule.note_from_min)
                yield self.found("deadline-missed", "note", fact, advice)

    def breaches(self, limits: list[Window], time: datetime) -> Iterator[Finding]:
        """Yield a finding for each window that does not allow this time."""
        for window in limits:
            if not window.admits(time):
                gap = time - window.counted_from
                early = phrase("{subject} came {wait} before {since}; {rule}.")
                late = phrase("{subject} came {wait} after {since}; {rule}.")
                fact = tr(
                    early if gap < timedelta() else late,
                    subject=self.subject(time),
                    wait=span(gap),
                    since=window.since,
                    rule=window.rule,
                )
                yield self.found(window.code, window.severity, fact, tr(CHECK_THE_RECORD))
