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
OVERRIDE_HOLDS = timedelta(hours=1)
_BATCH_STAYS_OPEN = timedelta(minutes=30)
_MOST_NAMED = 6


class Attempt(NamedTuple):
    held: Held
    action: Action
    objections: list[Objection]


def admit(view: View, attempts: Iterable[Attempt]) -> None:
    """A tray goes in whole or not at all."""
    refused = [a for a in attempts if a.objections and not is_allowed(view, a.held, a.action)]
    if not refused:
        return
    found = [(attempt.held, objection) for attempt in refused for objection in attempt.objections]
    lines = [
        f"{names_of([held for held, _ in alike])}: {reason}"
        for reason, alike in grouped(found, lambda pair: pair[1].reason).items()
    ]
    times = [objection.not_before for _, objection in found]
    not_before = None if None in times else max(filter(None, times))
    if not_before is not None:
        lines.append(tr("Allowed from {time}.", time=view.clock_time(not_before)))
    raise StepRefusedError("\n".join(lines), not_before, ((a.held.code, a.action) for a in refused))


def is_allowed(view: View, held: Held, action: str) -> bool:
    """An override is good for the item's very next step, and only for that."""
    last = held.history.last("step", "weighing", "override")
    override = last.new.value if last and last.new else None
    return (
        isinstance(override, Override)
        and override.step == action
        and override.time is not None
        and timedelta() <= view.now - override.time <= OVERRIDE_HOLDS
    )


def allow(act: Act, steps: list[tuple[Held, Action]], reason: str | None) -> None:
    act.who.require("supervise")
    why = reason_given(reason)
    for held, action in steps:
        if all(station.action != action for station in held.trail.stations):
            raise InputError(tr("The method has no such step for {item}.", item=held.name))
        override = Override(
            item=held.name, step=action, time=act.now, operator=act.who.name, reason=why
        )
        act.record(held.campaign, override)


def require_sound_lot(view: View, held: Held) -> None:
    """A filter that carries dust already is seen through, and its run found invalid."""
    lot = view.register.named("lot", held.item.lot) if held.item.lot else None
    if lot and lot.organic_carbon == "fail" and not any(r.has_ended for r in held.trail.runs):
        raise InputError(f"{held.name}: {unfit(view.register, lot, view.now)}")


def end_treatment(act: Act, held: Held, out_since: datetime | None = None) -> None:
    """`out_since` comes from the browser, and counts only within what the ledger knows."""
    if step := held.trail.open_step:
        earliest = (held.due and held.due.not_before) or act.now
        end = min(act.now, max(out_since, earliest)) if out_since else act.now
        act.complete(held.campaign, step, replace(step, end=max(end, step.start or end)))


def join_batch(act: Act, held: Held, lifecycle: Lifecycle) -> None:
    """A piece goes with its filter."""
    batches = act.replayed(held.campaign).batches
    alike = [(name, batch) for name, batch in batches.items() if batch.lifecycle == lifecycle]
    name = next((n for n, b in alike if {held.name, held.item.parent} & set(b.items)), None)
    if name is None:
        still_open = alike and act.now - alike[-1][1].opened < _BATCH_STAYS_OPEN
        name = alike[-1][0] if still_open else f"{lifecycle} {len(alike) + 1}"
    if name not in batches or held.name not in batches[name].items:
        act.tell(held, ("batch", "joined"), {"batch": name, "lifecycle": lifecycle})
    act.batches_worked_on[held.campaign].add(name)


def names_of(items: list[Held]) -> str:
    names = [held.name for held in items]
    if len(names) > _MOST_NAMED:
        names[_MOST_NAMED - 1 :] = [tr("{count} more", count=len(names) - _MOST_NAMED + 1)]
    return listed(names)
