"""This module checks that treatments and weighings came in the right order and on time."""

from collections.abc import Iterator
from datetime import datetime, timedelta

from ...language.phrases import format_duration, format_time
from ...language.translation import phrase, tr
from ..findings import Code, Finding, finding
from ..routes import windows
from ..routes.item_route import ItemRoute, ItemRoutes, RouteStep
from ..routes.windows import Window
from ..vocabulary import Severity
from ..wording import step_name

CORRECT_RECORD = phrase("Correct the record if it is wrong.")


class StepReview:
    """A step review holds the checks and wording that treatments and weighings share."""

    def __init__(self, routes: ItemRoutes, route: ItemRoute, step: RouteStep) -> None:
        self.routes, self.route, self.route_step = routes, route, step
        self.method = routes.records.method

    def finding(self, code: Code, severity: Severity, fact: str, advice: str = "") -> Finding:
        """Return a finding about the item under review."""
        return finding(code, severity, self.route.item, fact, advice)

    def subject(self, time: datetime | None = None) -> str:
        """Return the start of a sentence about this step, such as "The drying of F1"."""
        step = step_name(self.route_step.action)
        if sum(other.action == self.route_step.action for other in self.route.route_steps) > 1:
            before, after = phrase("{step} before sampling"), phrase("{step} after sampling")
            step = tr(after if self.route_step.loaded else before, step=step)
        subject = tr("The {step} of {item}", step=step, item=self.route.item.item)
        if time is None:
            return subject
        when = format_time(time, self.routes.records.campaign.zone)
        return tr("{subject} on {time}", subject=subject, time=when)

    def check_timing(self, time: datetime | None) -> Iterator[Finding]:
        """Yield findings if the step began out of order, late or close to its deadline.

        A sample's deadline that cannot be checked, because a time is missing, gives a note.
        """
        rule, sampling_end = self.route_step.rule, self.route.sampling_end
        if time is not None:
            limits = windows.start_windows(self.routes, self.route, self.route_step)
            yield from self.check_windows(limits, time)
        if time is None or sampling_end is None:
            if rule.deadline_min is not None and self.route.item.role == "sample":
                subject = self.subject()
                fact = tr("{subject} could not be checked against its deadline.", subject=subject)
                advice = tr("Enter the time of the step and the end of the run.")
                yield self.finding("not-recorded", "note", fact, advice)
        elif rule.note_from_min is not None:
            taken_min = (time - sampling_end).total_seconds() / 60
            if rule.note_from_min <= taken_min <= (rule.deadline_min or taken_min):
                fact = tr(
                    "{subject} came {wait} after the end of sampling, which is still in time.",
                    subject=self.subject(),
                    wait=format_duration(time - sampling_end),
                )
                advice = tr("Aim for under {limit} min.", limit=rule.note_from_min)
                yield self.finding("deadline-missed", "note", fact, advice)

    def check_windows(self, limits: list[Window], time: datetime) -> Iterator[Finding]:
        """Yield a finding for each window that does not allow this time."""
        for window in limits:
            if not window.allows(time):
                gap = time - window.counted_from
                early = phrase("{subject} came {wait} before {since}; {rule}.")
                late = phrase("{subject} came {wait} after {since}; {rule}.")
                fact = tr(
                    early if gap < timedelta() else late,
                    subject=self.subject(time),
                    wait=format_duration(gap),
                    since=window.since,
                    rule=window.rule_text,
                )
                yield self.finding(window.code, window.severity, fact, tr(CORRECT_RECORD))
