"""Search for campaigns and items, a page at a time."""

import json
from dataclasses import dataclass
from typing import Any, Generic, TypeVar

from sqlalchemy import ColumnElement, func, literal_column, or_, select
from sqlalchemy.orm import InstrumentedAttribute, aliased

from ...models.ledger import is_of_kind
from ...models.tables import CodeRow, EventRow, StandingRow
from ..codes import is_code, normalise_scan
from ..state.history import Whereabouts
from ..state.tracked_item import TrackedItem
from ..state.view import LabView
from ..wording import describe_whereabouts

PAGE_SIZE = 50
_Row = TypeVar("_Row")
_ITEMS = CodeRow.__table__.outerjoin(StandingRow)
_COLUMNS = (CodeRow.campaign, CodeRow.item, CodeRow.code, *list(StandingRow.__table__.columns)[1:])
_NOT_WITHDRAWN = StandingRow.state.is_distinct_from("withdrawn")
_STANDING = aliased(StandingRow)
_WITHDRAWN = select(_STANDING.code).where(_STANDING.state == literal_column("'withdrawn'"))


@dataclass(frozen=True)
class Page(Generic[_Row]):
    """A page holds some of a search's rows, and says how many there are in all."""

    rows: list[_Row]
    total: int
    skipped: int


@dataclass(frozen=True)
class ListedItem:
    """A listed item is one row of a search for items."""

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
    """A listed campaign is one row of the list of campaigns."""

    id: str
    method: str
    client: str | None
    plant: str | None
    items: int
    items_in_work: int


def search_items(view: LabView, text: str, frozen: bool = False, skip: int = 0) -> Page[ListedItem]:
    """Return a page of the items that match every word of the text.

    A word matches if it is the item's code, or part of its id, holder or campaign.
    """
    conditions = [_matches_word(view, word) for word in text.split()[:8]]
    if frozen:
        wanted = select(CodeRow.code).join(StandingRow).where(StandingRow.slot > "", *conditions)
        order = [StandingRow.keep_until, CodeRow.campaign, CodeRow.item]
    else:
        # There is no join here, so that the search reads one index and nothing else.
        wanted = select(CodeRow.code).where(*conditions, CodeRow.code.not_in(_WITHDRAWN))
        order = [CodeRow.campaign, CodeRow.item]
    codes = view.connection.scalars(wanted.order_by(*order).offset(skip).limit(PAGE_SIZE)).all()
    query = select(*_COLUMNS).select_from(_ITEMS).where(CodeRow.code.in_(codes))
    state, items = view.state, []
    for row in view.connection.execute(query.order_by(*order)):
        tray, place = (c and state.full_name(state.equipment[c]) for c in (row.tray, row.place))
        where = describe_whereabouts(Whereabouts(row.state, place_name=place, tray_name=tray))
        standing = (row.holder, row.state, where, row.task, row.keep_until)
        items.append(ListedItem(row.code, row.campaign, row.item, *standing))
    if len(items) < PAGE_SIZE and (items or not skip):
        return Page(items, skip + len(items), skip)
    total = view.connection.scalars(select(func.count()).select_from(wanted.subquery())).one()
    return Page(items, total, skip)


def _matches_word(view: LabView, word: str) -> ColumnElement[bool]:
    """Return the SQL condition for one search word.

    Campaigns and holders are far fewer than items, so they are searched first.
    """
    # SQLite's LIKE ignores case by itself, and lower() would take as long again.
    is_sqlite = view.connection.dialect.name == "sqlite"

    def matches(column: InstrumentedAttribute[Any]) -> ColumnElement[bool]:
        return (column.contains if is_sqlite else column.icontains)(word, autoescape=True)

    campaigns = select(EventRow.subject).where(is_of_kind("campaign"), matches(EventRow.subject))
    holders = select(_STANDING.code).where(_STANDING.holder.is_not(None), matches(_STANDING.holder))
    conditions = [matches(CodeRow.item)]
    for column, query in ((CodeRow.campaign, campaigns), (CodeRow.code, holders)):
        if view.connection.scalar(query.limit(1)) is not None:
            conditions.append(column.in_(query))
    if is_code(code := normalise_scan(word)):
        conditions.append(CodeRow.code == code)
    return or_(*conditions)


def find_unfinished(view: LabView, alias: str) -> list[TrackedItem]:
    """Return the unfinished items that have this id or holder.

    Finished items are left out, since a sleeve or dish is used again.
    """
    # Lower only ASCII letters, as the columns do whatever PostgreSQL's locale.
    lowered = alias.encode(errors="replace").lower().decode()
    named = or_(*(func.lower(column) == lowered for column in (CodeRow.item, StandingRow.holder)))
    query = select(CodeRow.code).join(StandingRow).where(StandingRow.task > "", named)
    query = query.order_by(CodeRow.campaign, CodeRow.item).limit(PAGE_SIZE)
    return [view.item(code) for code in view.connection.scalars(query)]


def list_campaigns(view: LabView, text: str = "", skip: int = 0) -> Page[ListedCampaign]:
    """Return a page of the matching campaigns, those with the newest settings first."""
    latest = select(func.max(EventRow.seq)).where(is_of_kind("campaign")).group_by(EventRow.subject)
    conditions = [EventRow.body.icontains(word, autoescape=True) for word in text.split()[:8]]
    query = select(EventRow.body).where(EventRow.seq.in_(latest), *conditions)
    total = view.connection.scalars(select(func.count()).select_from(query.subquery())).one()
    page = query.order_by(EventRow.seq.desc()).offset(skip).limit(PAGE_SIZE)
    settings = [json.loads(body) for body in view.connection.scalars(page)]
    count_query = select(CodeRow.campaign, func.count(), func.count(StandingRow.task))
    on_page = CodeRow.campaign.in_([campaign["id"] for campaign in settings])
    count_query = count_query.select_from(_ITEMS).where(on_page, _NOT_WITHDRAWN)
    counted = view.connection.execute(count_query.group_by(CodeRow.campaign))
    counts = {campaign: (items, due) for campaign, items, due in counted}
    headings = [(s["id"], s["method"], s.get("client"), s.get("plant")) for s in settings]
    rows = [ListedCampaign(*heading, *counts.get(heading[0], (0, 0))) for heading in headings]
    return Page(rows, total, skip)
