"""One scan in progress: who made it, what they hold, and the means to store what it does."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..errors import InputError
from ..lab.act import Act
from ..lab.equipment.kinds import Equipment
from ..lab.held import Held
from ..lab.live import Lab
from ..lab.roles import Account, Right
from ..lab.view import View
from ..language.translation import tr
from .balances import Balances
from .hands import Hands


@dataclass(frozen=True)
class Desk:
    lab: Lab
    balances: Balances
    who: Account
    hands: Hands
    request: str | None
    # The lab as it stood when the scan came in. An act looks afresh.
    view: View

    @contextmanager
    def acting(self, right: Right = "work", undoable: bool = True) -> Iterator[Act]:
        self.who.require(right)
        with self.lab.acting(self.who, self.request) as work:
            yield work
        if work.has_stored:
            # Or UNDO would reach past what it cannot undo, to something long done.
            self.hands.last_request = work.request if undoable else None

    @property
    def thing(self) -> Equipment | None:
        return self.view.register.things.get(self.hands.subject or "")

    def item(self, view: View) -> Held:
        if self.hands.subject is None or self.thing is not None:
            raise InputError(tr("Scan an item first."))
        return view.item(self.hands.subject)

    def items(self, view: View) -> list[Held]:
        """The item, or all that is on the tray."""
        if self.thing is None or self.thing.kind != "tray":
            return [self.item(view)]
        if not (contents := view.contents(self.thing)):
            raise InputError(tr("{name} is empty.", name=self.thing.name))
        return contents
