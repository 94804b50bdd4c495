"""This module checks that a treatment was done, for long enough and at the right temperature."""

from collections.abc import Iterator
from datetime import datetime

from ...language.phrases import celsius, format_duration
from ...language.translation import phrase, tr
from ..findings import Finding
from ..records import Step
from ..routes import windows
from ..routes.temperatures import TemperatureRange, temperature_range
from ..vocabulary import OVEN_STEPS
from .timing import CORRECT_RECORD, StepReview


class TreatmentReview(StepReview):
    """A treatment review checks one treatment on an item's route."""

    def findings(self) -> Iterator[Finding]:
        """Yield the findings about the treatment's presence, timing, duration and temperature."""
        if not self.route_step.steps:
            if not self.route.is_optional(self.route_step) and self._was_skipped():
                subject, advice = self.subject(), tr("Add the step if it was done.")
                fact = tr("{subject} is not recorded; the method requires it.", subject=subject)
                yield self.finding("step-missing", "deviation", fact, advice)
            return
        # A repeated step passes if any single attempt passes.
        attempts = windows.attempts(self.route, self.route_step)
        allowed = temperature_range(self.method, self.route, self.route_step)
        faults = [list(self._check_attempt(s, allowed, len(attempts) > 1)) for s in attempts[::-1]]
        yield from min(faults, key=_severity_key) if all(faults) else ()
        # Overheating a loaded filter is always reported, as no later attempt restores the dust.
        if allowed and self.route_step.loaded:
            for step in attempts:
                if step.temperature_c is not None and allowed.is_too_hot(step.temperature_c):
                    yield from self._check_temperature(step, allowed)

    def _was_skipped(self) -> bool:
        """Return whether the item has gone past this step, and so should have a record of it."""
        later = self.route.after(self.route_step)
        if self.route.closing_weighing(self.route_step) is None:
            later += self.route.before(self.route_step)[-1:]
        return any(step.is_recorded for step in later)

    def _check_attempt(
        self, step: Step, allowed: TemperatureRange | None, is_repeated: bool
    ) -> Iterator[Finding]:
        yield from self.check_timing(step.start)
        yield from self._check_duration(step)
        if is_repeated:
            yield from self._check_overlap(step)
        if allowed is not None:
            yield from self._check_temperature(step, allowed)

    def _check_duration(self, step: Step) -> Iterator[Finding]:
        # Without an end, a step lasted at most until the next one. An oven is emptied sooner.
        end = step.end or self._next_start()
        unknown = step.start is None or end is None or (step.step in OVEN_STEPS and not step.end)
        if unknown and (self.route_step.rule.min_h or self.route_step.rule.max_h):
            fact = tr("{subject} has no recorded duration.", subject=self.subject())
            yield self.finding("not-recorded", "note", fact, tr("Enter the start and the end."))
        if step.start is None or end is None or end < step.start:
            return
        for window in windows.end_windows(self.route_step, step):
            if not window.allows(end):
                message = phrase("{subject} lasted {wait}; {rule}.")
                lasted = format_duration(end - step.start)
                fact = tr(message, subject=self.subject(), wait=lasted, rule=window.rule_text)
                yield self.finding(window.code, window.severity, fact, tr(CORRECT_RECORD))

    def _check_overlap(self, step: Step) -> Iterator[Finding]:
        """Check that an attempt ended before its weighing.

        This is needed only for a repeated step. Otherwise the weighing's own review reports it.
        """
        closing = self.route.closing_weighing(self.route_step)
        weighed_at = closing.weighed_at if closing else None
        if step.end and weighed_at and step.end > weighed_at:
            fact = tr(
                "{subject} went on for {wait} after the weighing; it must end by then.",
                subject=self.subject(),
                wait=format_duration(step.end - weighed_at),
            )
            severity = self.method.treatment.out_of_order
            yield self.finding("step-out-of-order", severity, fact, tr(CORRECT_RECORD))

    def _next_start(self) -> datetime | None:
        for later in self.route.after(self.route_step):
            if later.is_recorded:
                return later.weighed_at if later.is_weighing else later.steps[0].start
        return None

    def _check_temperature(self, step: Step, allowed: TemperatureRange) -> Iterator[Finding]:
        if step.temperature_c is None:
            fact = tr("{subject} has no recorded temperature.", subject=self.subject())
            advice = tr("Give {columns}.", columns="temperature_c")
            yield self.finding("not-recorded", "note", fact, advice)
        elif not allowed.allows(step.temperature_c):
            message = phrase("{subject} was at {temperature}; the method asks for {asked}.")
            actual = celsius(step.temperature_c)
            fact = tr(message, subject=self.subject(), temperature=actual, asked=allowed)
            yield self.finding("temperature-out-of-range", "deviation", fact, tr(CORRECT_RECORD))


def _severity_key(faults: list[Finding]) -> tuple[bool, int, int]:
    """Rank an attempt by its faults. One in the right order wins, even if another lasted longer."""
    out_of_order = any(fault.code == "step-out-of-order" for fault in faults)
    return out_of_order, sum(fault.severity != "note" for fault in faults), len(faults)
