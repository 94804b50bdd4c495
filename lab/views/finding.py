"""Lists of campaigns and items. Each says how many there are in all."""

import json
from dataclasses import dataclass
from typing import Generic, TypeVar

from sqlalchemy import ColumnElement, func, literal_column, or_, select

from ...models.tables import CodeRow, EventRow, StandingRow
from ..codes import as_scanned
from ..held import Held
from ..history import Whereabouts
from ..view import View
from ..wording import where_it_is

PAGE = 50
_Row = TypeVar("_Row")
_ITEMS = CodeRow.__table__.outerjoin(StandingRow)
_COLUMNS = (CodeRow.campaign, CodeRow.item, CodeRow.code, *list(StandingRow.__table__.columns)[1:])
_NOT_WITHDRAWN = StandingRow.state.is_distinct_from("withdrawn")


@dataclass(frozen=True)
class Page(Generic[_Row]):
    rows: list[_Row]
    total: int
    skipped: int


@dataclass(frozen=True)
class ListedItem:
    code: str
    campaign: str
    item: str
    holder: str | None
    state: str | None
    where: str
    task: str | None
    keep_until: str | None


@dataclass(frozen=True)
class ListedCampaign:
    id: str
    method: str
    client: str | None
    plant: str | None
    items: int
    items_in_work: int


def search_items(view: View, text: str, frozen: bool = False, skip: int = 0) -> Page[ListedItem]:
    """Each word must be part of the id, the holder or the campaign, or be the code."""
    columns = (CodeRow.item, CodeRow.campaign, StandingRow.holder)
    tests: list[ColumnElement[bool]] = [
        or_(
            CodeRow.code == as_scanned(word), *(c.icontains(word, autoescape=True) for c in columns)
        )
        for word in text.split()[:8]
    ]
    tests.append(StandingRow.slot > "" if frozen else _NOT_WITHDRAWN)
    order = [StandingRow.keep_until] if frozen else []
    query = select(*_COLUMNS).select_from(_ITEMS).where(*tests)
    query = query.order_by(*order, CodeRow.campaign, CodeRow.item)
    register, found = view.register, []
    for row in view.connection.execute(query.offset(skip).limit(PAGE)):
        tray, place = (c and register.full_name(register.things[c]) for c in (row.tray, row.place))
        where = where_it_is(Whereabouts(row.state, place_name=place, tray_name=tray))
        standing = (row.holder, row.state, where, row.task, row.keep_until)
        found.append(ListedItem(row.code, row.campaign, row.item, *standing))
    total = view.connection.scalars(select(func.count()).select_from(_ITEMS).where(*tests)).one()
    return Page(found, total, skip)


def known_as(view: View, alias: str) -> list[Held]:
    """By the lab's own number. A sleeve or dish is used again, so only items in work count."""
    named = or_(*(func.lower(c) == func.lower(alias) for c in (CodeRow.item, StandingRow.holder)))
    query = select(CodeRow.code).join(StandingRow).where(StandingRow.task > "", named)
    return [view.item(code) for code in view.connection.scalars(query.limit(PAGE))]


def list_campaigns(view: View, text: str = "", skip: int = 0) -> Page[ListedCampaign]:
    """The one whose settings were stored last comes first."""
    # Spelt out, or the database could not tell that its index of these events applies.
    of_settings = EventRow.kind == literal_column("'campaign'")
    latest = select(func.max(EventRow.seq)).where(of_settings).group_by(EventRow.subject)
    tests = [EventRow.body.icontains(word, autoescape=True) for word in text.split()[:8]]
    query = select(EventRow.body).where(EventRow.seq.in_(latest), *tests)
    total = view.connection.scalars(select(func.count()).select_from(query.subquery())).one()
    bodies = view.connection.scalars(query.order_by(EventRow.seq.desc()).offset(skip).limit(PAGE))
    settings = [json.loads(body) for body in bodies]
    counting = select(CodeRow.campaign, func.count(), func.count(StandingRow.task))
    these = CodeRow.campaign.in_([one["id"] for one in settings])
    counted = counting.select_from(_ITEMS).where(these, _NOT_WITHDRAWN).group_by(CodeRow.campaign)
    counts = {campaign: (items, due) for campaign, items, due in view.connection.execute(counted)}
    rows = [
        ListedCampaign(
            s["id"], s["method"], s.get("client"), s.get("plant"), *counts.get(s["id"], (0, 0))
        )
        for s in settings
    ]
    return Page(rows, total, skip)
