"""Show what is in the freezers, box by box."""

from collections import Counter
from dataclasses import dataclass

from sqlalchemy import select

from ...models.tables import CodeRow, StandingRow
from ..equipment.kinds import Equipment
from ..state.view import LabView


@dataclass(frozen=True)
class Slot:
    """A slot of a freezer box is shown with the item in it, if there is one."""

    code: str
    name: str
    item: str | None = None
    item_code: str | None = None
    campaign: str | None = None
    keep_until: str | None = None
    expired: bool = False


@dataclass(frozen=True)
class Box:
    """A freezer box is shown with its number of slots, and how many are taken."""

    code: str
    name: str
    size: int
    taken: int


@dataclass(frozen=True)
class Freezer:
    """A freezer is shown with its boxes and the name of its next free slot."""

    freezer: Equipment
    boxes: list[Box]
    next_free: str | None


def list_freezers(view: LabView) -> list[Freezer]:
    """Return each freezer in use, with how full its boxes are."""
    state, overviews = view.state, []
    taken = set(view.connection.scalars(select(StandingRow.slot).where(StandingRow.slot > "")))
    filled = Counter(state.equipment[slot].inside for slot in taken if slot)
    for freezer in state.in_use("freezer"):
        boxes = state.in_use("box", freezer.code)
        free = next((slot for box in boxes for slot in box.slots if slot not in taken), None)
        summaries = [Box(box.code, box.name, len(box.slots), filled[box.code]) for box in boxes]
        next_free = free and state.full_name(state.equipment[free])
        overviews.append(Freezer(freezer, summaries, next_free))
    return overviews


def box_map(view: LabView, box: Equipment) -> list[list[Slot]]:
    """Return a box's slots and their items, as a list of rows."""
    today = view.now.astimezone(view.state.settings.zone).date().isoformat()
    columns = (CodeRow.item, CodeRow.code, CodeRow.campaign, StandingRow.keep_until)
    query = select(StandingRow.slot, *columns).join(CodeRow).where(StandingRow.slot.in_(box.slots))
    inside = {row.slot: row for row in view.connection.execute(query)}
    slots = []
    for code in box.slots:
        name, row = view.state.equipment[code].name, inside.get(code)
        occupant = (*row[1:], row.keep_until < today) if row else ()
        slots.append(Slot(code, name, *occupant))
    width = box.columns or 1
    return [slots[start : start + width] for start in range(0, len(slots), width)]
