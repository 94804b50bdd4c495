"""One consistent look at a lab in use."""

import threading
from collections import OrderedDict
from collections.abc import Callable
from datetime import datetime
from typing import Any, TypeVar, cast

from sqlalchemy import Connection, bindparam, select

from ..errors import NotFoundError
from ..language.phrases import time_ahead
from ..language.translation import tr
from ..models import ledger
from ..models.tables import CodeRow, StandingRow
from .campaigns import StoredCampaign, replay
from .equipment.kinds import Equipment
from .held import Held
from .register import Register

_T = TypeVar("_T")
_CAMPAIGNS_KEPT = 64
_BY_CODE = select(CodeRow.campaign, CodeRow.item).where(CodeRow.code == bindparam("code"))
_LISTED = select(CodeRow.campaign, CodeRow.item).join(StandingRow)


class Memory:
    """What this process has replayed. It holds committed events only, and none of it changes."""

    def __init__(self) -> None:
        self.register = Register()
        self._campaigns: OrderedDict[str, StoredCampaign] = OrderedDict()
        self._lock = threading.Lock()
        # By what was worked out and of which campaign: what that depended on, and its outcome.
        self.digests: dict[tuple[object, str], tuple[object, Any]] = {}

    def recall(self, campaign: str) -> StoredCampaign:
        return self._campaigns.get(campaign) or StoredCampaign()

    def keep(self, campaign: str, stored: StoredCampaign) -> None:
        with self._lock:
            self._campaigns[campaign] = stored
            self._campaigns.move_to_end(campaign)
            if len(self._campaigns) > _CAMPAIGNS_KEPT:
                self._campaigns.popitem(last=False)


class View:
    def __init__(self, connection: Connection, memory: Memory, wall_time: datetime) -> None:
        self.connection, self._memory, self.wall_time = connection, memory, wall_time
        self.register = memory.register = memory.register.caught_up(connection)
        self._campaigns: dict[str, StoredCampaign] = {}

    @property
    def now(self) -> datetime:
        """The lab's time, in whole seconds. Only a training lab's differs from the wall clock's."""
        return (self.wall_time + self.register.clock_ahead).replace(microsecond=0)

    def clock_time(self, time: datetime) -> str:
        return time_ahead(time, self.now, self.register.settings.zone)

    def replayed(self, campaign: str) -> StoredCampaign:
        """Empty, if the lab holds no such campaign."""
        if campaign not in self._campaigns:
            stored = self._memory.recall(campaign)
            if events := ledger.events_of(self.connection, campaign, after=stored.head.seq):
                stored = stored.copy()
                for event in events:
                    stored.apply(event)
                self._memory.keep(campaign, stored)
            self._campaigns[campaign] = stored
        return self._campaigns[campaign]

    def digest(
        self, campaign: str, of: Callable[["View", StoredCampaign], _T], also_on: object = None
    ) -> _T:
        """For a look across years. It is kept until the campaign or `also_on` changes.

        The replayed campaign is not kept, since it would push out those in work.
        """
        state = ledger.last_event_of(self.connection, campaign), also_on
        known = self._memory.digests.get((of, campaign))
        if known is None or known[0] != state:
            known = self._memory.digests[of, campaign] = (
                state,
                of(self, replay(self.connection, campaign)),
            )
        return cast(_T, known[1])

    def campaign(self, campaign: str) -> StoredCampaign:
        if not (stored := self.replayed(campaign)).entries:
            raise NotFoundError(tr("The lab holds no campaign {id}.", id=campaign))
        return stored

    def item(self, code: str) -> Held:
        row = self.connection.execute(_BY_CODE, {"code": code}).first()
        if row is None:
            raise NotFoundError(tr("This lab has nothing with the code {code}.", code=code))
        if row.item not in (stored := self.replayed(row.campaign)).records.item:
            message = tr("{item} was withdrawn from {id}.", item=row.item, id=row.campaign)
            raise NotFoundError(message)
        return Held.of(stored, row.item)

    def contents(self, thing: Equipment) -> list[Held]:
        """By campaign, and in the order in which each registered its items."""
        column = StandingRow.tray if thing.kind == "tray" else StandingRow.place
        boxes = self.register.in_use("box", thing.code) if thing.kind == "freezer" else [thing]
        codes = [code for box in boxes for code in box.slots or (box.code,)]
        rows = self.connection.execute(_LISTED.where(column.in_(codes)))
        inside = {(row.campaign, row.item) for row in rows}
        return [
            Held.of(self.replayed(campaign), item)
            for campaign in sorted({campaign for campaign, _ in inside})
            for item in self.replayed(campaign).records.item
            if (campaign, item) in inside
        ]

    def items(self, codes: list[str]) -> list[Held]:
        """A tray's code stands for all that is on it."""
        found: list[Held] = []
        for code in codes:
            thing = self.register.things.get(code)
            found += self.contents(thing) if thing and thing.kind == "tray" else [self.item(code)]
        return list({held.code: held for held in found}.values())
