"""What every step has in common: the method's objections, an override, and the batch."""

from collections.abc import Iterable
from dataclasses import replace
from datetime import datetime, timedelta
from typing import NamedTuple

from ...errors import InputError, StepRefusedError
from ...language.phrases import listed
from ...language.translation import tr
from ...methods.objections import Objection
from ...methods.records import Override, grouped
from ...methods.vocabulary import Action, Lifecycle
from ..act import Act, reason_given
from ..equipment.fitness import unfit
from ..held import Held
from ..view import View

# Ours: how long an override waits to be used, and how long a batch takes in latecomers.
_OVERRIDE_LIFETIME = timedelta(hours=1)
_BATCH_OPEN_FOR = timedelta(minutes=30)
_MAX_NAMES = 6


class Attempt(NamedTuple):
    tracked: Held
    action: Action
    objections: list[Objection]


def admit(view: View, attempts: Iterable[Attempt]) -> None:
    """A tray goes in whole or not at all."""
    refused = [a for a in attempts if a.objections and not is_allowed(view, a.tracked, a.action)]
    if not refused:
        return
    pairs = [(a.tracked, objection) for a in refused for objection in a.objections]
    lines = [
        f"{names_of([tracked for tracked, _ in group])}: {reason}"
        for reason, group in grouped(pairs, lambda pair: pair[1].reason).items()
    ]
    times = [objection.not_before for _, objection in pairs]
    not_before = None if None in times else max(filter(None, times))
    if not_before is not None:
        lines.append(tr("Allowed from {time}.", time=view.clock_time(not_before)))
    steps = ((attempt.tracked.code, attempt.action) for attempt in refused)
    raise StepRefusedError("\n".join(lines), not_before, steps)


def is_allowed(view: View, tracked: Held, action: str) -> bool:
    """An override is good for the item's very next step, and only for that."""
    last = tracked.history.last("step", "weighing", "override")
    override = last.new.value if last and last.new else None
    return (
        isinstance(override, Override)
        and override.step == action
        and override.time is not None
        and timedelta() <= view.now - override.time <= _OVERRIDE_LIFETIME
    )


def allow(work: Act, steps: list[tuple[Held, Action]], reason: str | None) -> None:
    work.who.require("supervise")
    note = reason_given(reason)
    for tracked, action in steps:
        if all(route_step.action != action for route_step in tracked.trail.stations):
            raise InputError(tr("The method has no such step for {item}.", item=tracked.name))
        override = Override(
            item=tracked.name, step=action, time=work.now, operator=work.who.name, reason=note
        )
        work.record(tracked.campaign, override)


def require_sound_lot(view: View, tracked: Held) -> None:
    """A filter that carries dust already is seen through, and its run found invalid."""
    lot = view.register.named("lot", tracked.item.lot) if tracked.item.lot else None
    if lot and lot.organic_carbon == "fail" and not any(r.has_ended for r in tracked.trail.runs):
        raise InputError(f"{tracked.name}: {unfit(view.register, lot, view.now)}")


def end_treatment(work: Act, tracked: Held, out_since: datetime | None = None) -> None:
    """`out_since` comes from the browser, and counts only within what the ledger knows."""
    if step := tracked.trail.open_step:
        earliest = (tracked.due and tracked.due.not_before) or work.now
        end = min(work.now, max(out_since, earliest)) if out_since else work.now
        work.complete(tracked.campaign, step, replace(step, end=max(end, step.start or end)))


def join_batch(work: Act, tracked: Held, lifecycle: Lifecycle) -> None:
    """A piece goes with its filter."""
    batches = work.replayed(tracked.campaign).batches
    candidates = [(name, batch) for name, batch in batches.items() if batch.lifecycle == lifecycle]
    family = {tracked.name, tracked.item.parent}
    name = next((name for name, batch in candidates if family & set(batch.items)), None)
    if name is None:
        still_open = candidates and work.now - candidates[-1][1].opened < _BATCH_OPEN_FOR
        name = candidates[-1][0] if still_open else f"{lifecycle} {len(candidates) + 1}"
    if name not in batches or tracked.name not in batches[name].items:
        work.tell(tracked, ("batch", "joined"), {"batch": name, "lifecycle": lifecycle})
    work.batches_worked_on[tracked.campaign].add(name)


def names_of(items: list[Held]) -> str:
    names = [tracked.name for tracked in items]
    if len(names) > _MAX_NAMES:
        names[_MAX_NAMES - 1 :] = [tr("{count} more", count=len(names) - _MAX_NAMES + 1)]
    return listed(names)
