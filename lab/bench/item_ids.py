"""Finds the items whose id is a text that could also be a value, such as 26.202."""

from sqlalchemy import BindParameter, bindparam, select, union

from ...models.ledger import is_of_kind
from ...models.tables import CodeRow, EventRow, StandingRow
from ..view import View

_SPELLINGS: BindParameter[list[str]] = bindparam("spellings", expanding=True)
_CAMPAIGNS = select(EventRow.subject).where(is_of_kind("campaign"))
# Each typed reading asks this. Naming the campaigns lets the database use its index of ids.
_CODES = union(
    select(CodeRow.code)
    .outerjoin(StandingRow)
    .where(CodeRow.campaign.in_(_CAMPAIGNS), CodeRow.item.in_(_SPELLINGS))
    .where(StandingRow.state.is_distinct_from("withdrawn")),
    select(StandingRow.code).where(StandingRow.holder.in_(_SPELLINGS), StandingRow.task > ""),
)


def codes_with_id(view: View, text: str) -> list[str]:
    """Return the codes of all items with this id, and of those in work with this holder."""
    # No id has a control character, and PostgreSQL would refuse to look for one.
    if not text.isprintable():
        return []
    spellings = sorted({text, text.lower(), text.upper(), text.capitalize()})
    return list(view.connection.scalars(_CODES, {"spellings": spellings}))
