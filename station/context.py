"""This module holds the context in which one scan is handled."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from ..errors import InputError
from ..lab.access.roles import Account
from ..lab.equipment.kinds import Equipment
from ..lab.state.lab import Lab
from ..lab.state.tracked_item import TrackedItem
from ..lab.state.unit_of_work import UnitOfWork
from ..lab.state.view import LabView
from ..language.translation import tr
from .balances import Balances
from .state import StationState


@dataclass(frozen=True)
class ScanContext:
    """A scan's context holds who scanned, the station's state, and access to the lab."""

    lab: Lab
    balances: Balances
    account: Account
    state: StationState
    request: str | None
    # This view shows the lab as it was when the scan came in. A transaction reads it afresh.
    view: LabView

    @contextmanager
    def transaction(self, undoable: bool = True) -> Iterator[UnitOfWork]:
        """Check that the account may work, open a transaction, and remember it for UNDO."""
        self.account.require("work")
        with self.lab.transaction(self.account, self.request) as work:
            yield work
        if work.has_stored:
            # Otherwise UNDO would skip a step that it cannot undo, and void an older one.
            self.state.last_request = work.request if undoable else None

    @property
    def equipment(self) -> Equipment | None:
        """The selected equipment, or None if an item or nothing is selected."""
        return self.view.state.equipment.get(self.state.subject or "")

    def item(self, view: LabView) -> TrackedItem:
        """Return the selected item, or raise InputError if there is none."""
        if self.state.subject is None or self.equipment is not None:
            raise InputError(tr("Scan an item first."))
        return view.item(self.state.subject)

    def items(self, view: LabView) -> list[TrackedItem]:
        """Return the selected item, or all items on the selected tray."""
        if self.equipment is None or self.equipment.kind != "tray":
            return [self.item(view)]
        if not (contents := view.contents(self.equipment)):
            raise InputError(tr("{name} is empty.", name=self.equipment.name))
        return contents
