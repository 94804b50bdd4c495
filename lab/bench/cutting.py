"""Cutting a filter: its pieces become items of their own."""

from ...errors import InputError
from ...language.translation import tr
from ...methods.next_step import stations_ahead
from ...methods.objections import objections
from ...methods.records import Item, Step
from ..act import Act
from ..held import Held
from ..history import Whereabouts
from .steps import Attempt, admit, join_batch


def cut(act: Act, held: Held, pieces: int | None = None) -> list[Held]:
    """With fewer `pieces` than the method numbers, the last of the small ones are left out."""
    held.require_present()
    station = next((s for s in stations_ahead(held.trail) if s.action == "cut"), None)
    if station is None:
        raise InputError(tr("{item} is not due to be cut.", item=held.name))
    admit(act, [Attempt(held, "cut", objections(held.trails, held.trail, station, act.now))])
    records = held.trails.records
    names = [piece.item for piece in records.pieces_of(held.item)] or _register(act, held, pieces)
    step = Step(item=held.name, step="cut", start=act.now, end=act.now, operator=act.who.name)
    act.record(held.campaign, step)
    act.move(held, "cut", Whereabouts("cut"))
    made = [Held.of(act.replayed(held.campaign), name) for name in names]
    for piece in made:
        join_batch(act, piece, "cutting")
    return made


def _register(act: Act, held: Held, count: int | None) -> list[str]:
    records = held.trails.records
    rest = records.method.cutting.rest_position
    most = int(rest) if rest.isdigit() else 3
    if count is not None and not 2 <= count <= most:
        raise InputError(tr("A filter is cut into 2 to {most} pieces.", most=most))
    positions = [*map(str, range(1, count or most)), rest]
    names = [f"{held.name}-{position}" for position in positions]
    for name, position in zip(names, positions, strict=True):
        if name in records.item:
            raise InputError(tr("The campaign has an item {item} already.", item=name))
        piece = Item(
            item=name, kind="piece", role=held.item.role, position=position, parent=held.name
        )
        act.record(held.campaign, piece)
    return names
