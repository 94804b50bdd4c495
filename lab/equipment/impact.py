"""Which weighings, steps, runs and items depended on a thing while it was in doubt."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from datetime import datetime

from sqlalchemy import ColumnElement

from ...errors import NotFoundError
from ...language.translation import tr
from ...methods.campaign import Lot
from ...methods.records import Item, Run, Step, Weighing
from ...models.ledger import campaign_ids, stamp
from ...models.tables import EventRow
from ..act import Act, reason_given
from ..campaigns import StoredCampaign
from ..quality_records import SuspectPeriod
from ..view import View
from .fitness import doubts
from .kinds import Equipment

Record = Weighing | Step | Run | Item
_NAMED_IN = {"balance": "weighing", "weight": "reading", "oven": "step", "lot": "item"}


@dataclass(frozen=True)
class Dependants:
    stored: StoredCampaign
    records: list[Record]

    @property
    def runs(self) -> list[str]:
        records = self.stored.records
        served = (
            [one] if isinstance(one, Run) else records.runs_of(records.item[one.item])
            for one in self.records
        )
        names = {run.run for runs in served for run in runs}
        return [name for name in records.run if name in names]


def campaigns_naming(
    view: View, thing: Equipment, since: datetime | None = None
) -> list[StoredCampaign]:
    """At least all that do. A name with an odd character is spelt differently in the events."""
    kind = _NAMED_IN.get(thing.kind, "whereabouts" if thing.kind == "freezer" else "run")
    tests: list[ColumnElement[bool]] = [EventRow.kind.in_([kind, "step"])]
    # Nothing is stored before it happens, but what lies in a freezer went in earlier.
    if since is not None and thing.kind not in ("freezer", "oven", "meter", "nozzle"):
        tests.append(EventRow.recorded_at >= stamp(since))
    name = thing.code if thing.kind == "weight" else thing.name
    if '"' not in name and "\\" not in name:
        tests.append(EventRow.body.contains(name, autoescape=True))
    return [view.replayed(campaign) for campaign in campaign_ids(view.connection, *tests)]


def dependants(view: View, doubt: SuspectPeriod) -> list[Dependants]:
    thing = view.register.things[doubt.thing]
    found = (_in(stored, thing, doubt) for stored in campaigns_naming(view, thing, doubt.since))
    return [one for one in found if one.records]


def may_concern(view: View, doubt: SuspectPeriod, issued: datetime) -> bool:
    """Whether work that was done by then can have depended on it. An item stays in its freezer."""
    is_freezer = view.register.things[doubt.thing].kind == "freezer"
    return is_freezer or doubt.since is None or doubt.since <= issued


def doubts_about(view: View, stored: StoredCampaign) -> list[tuple[SuspectPeriod, Dependants]]:
    things, known = view.register.things, doubts(view.register, view.now)
    found = ((doubt, _in(stored, things[doubt.thing], doubt)) for doubt in known)
    return [(doubt, depending) for doubt, depending in found if depending.records]


def _in(stored: StoredCampaign, thing: Equipment, doubt: SuspectPeriod) -> Dependants:
    return Dependants(stored, list(_records(stored, thing, doubt)))


def _records(stored: StoredCampaign, thing: Equipment, doubt: SuspectPeriod) -> Iterator[Record]:
    """A record without a time cannot be placed, and is left out."""
    records, name = stored.records, thing.name

    def during(start: datetime | None, end: datetime | None) -> bool:
        return start is not None and doubt.covers(start, end)

    if thing.kind == "lot":
        yield from (item for item in records.items if item.lot == name)
    elif thing.kind == "balance":
        yield from (w for w in records.weighings if w.balance == name and during(w.time, w.time))
    elif thing.kind == "weight":
        yield from (w for w in _checked_with(stored, thing) if during(w.time, w.time))
    elif thing.kind == "oven":
        yield from (s for s in records.steps if s.place == name and during(s.start, s.end))
    elif thing.kind == "freezer":
        yield from (item for item in records.items if _lay_in(stored, item, name, doubt))
    else:
        used = (run for run in records.runs if name == getattr(run, RUN_COLUMNS[thing.kind]))
        yield from (run for run in used if during(run.start or run.end, run.end or run.start))


RUN_COLUMNS = {"meter": "gas_meter", "nozzle": "nozzle_number"}


def _checked_with(stored: StoredCampaign, weight: Equipment) -> Iterator[Weighing]:
    for weighing in stored.records.weighings:
        readings = stored.readings_of(weighing)
        if any(h.body.get("check", {}).get("weight") == weight.code for h in readings):
            yield weighing


def _lay_in(stored: StoredCampaign, item: Item, freezer: str, doubt: SuspectPeriod) -> bool:
    moves = stored.history(item.item).standing("whereabouts")
    spells = [
        (move.body.get("place_name"), move.time, following.time if following else None)
        for move, following in zip(moves, (*moves[1:], None), strict=False)
    ]
    from_files = [(s.place, s.start, s.end) for s in stored.records.steps_of(item) if s.start]
    return any(
        (place or "").split(" / ")[0] == freezer and doubt.covers(start, end)
        for place, start, end in spells or from_files
    )


def condemn_weighings(act: Act, event: int, campaign: str, reason: str | None) -> None:
    """Marks them as made on a failed balance, which voids their runs until weighed again."""
    doubt = next((one for one in doubts(act.register, act.now) if one.event == event), None)
    if doubt is None:
        raise NotFoundError(tr("There is no finding {number}.", number=event))
    why, thing = reason_given(reason), act.register.things[doubt.thing]
    for record in _in(act.campaign(campaign), thing, doubt).records:
        if isinstance(record, Weighing) and record.balance_check != "fail":
            act.complete(campaign, record, replace(record, balance_check="fail"), "corrected", why)


def carry_lot(act: Act, campaign: str, lot: Equipment) -> None:
    """A campaign carries its lots, so that its export is judged as the lab judges it."""
    settings = act.campaign(campaign).records.campaign
    lots = {**settings.lots, lot.name: Lot(**{key: getattr(lot, key) for key in Lot.model_fields})}
    act.amend(
        campaign,
        settings,
        settings.model_copy(update={"lots": lots}),
        tr("Lot {name} was changed.", name=lot.name),
    )
