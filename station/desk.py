"""This module holds the context in which one scan is handled."""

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
    """A scan's context holds who scanned, the station's state, and access to the lab."""

    lab: Lab
    balances: Balances
    who: Account
    hands: Hands
    request: str | None
    # This view shows the lab as it was when the scan came in. A transaction reads it afresh.
    view: View

    @contextmanager
    def acting(self, right: Right = "work", undoable: bool = True) -> Iterator[Act]:
        """Check the account's right, open a transaction, and remember it for UNDO."""
        self.who.require(right)
        with self.lab.acting(self.who, self.request) as work:
            yield work
        if work.has_stored:
            # Otherwise UNDO would skip a step that it cannot undo, and void an older one.
            self.hands.last_request = work.request if undoable else None

    @property
    def thing(self) -> Equipment | None:
        """The selected equipment, or None if an item or nothing is selected."""
        return self.view.register.things.get(self.hands.subject or "")

    def item(self, view: View) -> Held:
        """Return the selected item, or raise InputError if there is none."""
        if self.hands.subject is None or self.thing is not None:
            raise InputError(tr("Scan an item first."))
        return view.item(self.hands.subject)

    def items(self, view: View) -> list[Held]:
        """Return the selected item, or all items on the selected tray."""
        if self.thing is None or self.thing.kind != "tray":
            return [self.item(view)]
        if not (contents := view.contents(self.thing)):
            raise InputError(tr("{name} is empty.", name=self.thing.name))
        return contents
