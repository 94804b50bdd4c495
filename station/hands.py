"""What a station holds between two scans. The browser keeps it; the server checks it anew."""

from dataclasses import dataclass
from typing import Literal

from pydantic import AwareDatetime, BaseModel, ConfigDict, Field

from ..lab.bench.steps import is_allowed
from ..lab.bench.weighing import Turn, turn_of
from ..lab.equipment.kinds import Equipment
from ..lab.held import Held
from ..lab.view import View
from ..methods.vocabulary import Action

Question = Literal["fill", "undo", "send", "dispose", "override"]
Tone = Literal["yes", "no", "ask", "plain"]


class TypedText(BaseModel):
    model_config = ConfigDict(extra="forbid")

    text: str = Field(min_length=1, max_length=2000)
    in_one_burst: bool = False


class Hands(BaseModel):
    model_config = ConfigDict(extra="forbid")

    # The code of what the screen shows, and whether the next place that is scanned takes it in.
    subject: str | None = None
    in_hand: bool = False
    # Then the next tray is more likely the next job than where the item goes.
    just_weighed: bool = False
    balance: str | None = None
    asking: Question | None = None
    # Text that could be an item's id or a value, until the person has said which it is.
    ambiguous: TypedText | None = None
    # Whether the next weighing or treatment repeats one that the item has had.
    again: bool = False
    readings_seen: int | None = None
    # The event of the queried reading that the screen shows.
    query_seen: int | None = None
    # Whether the screen offers the next reading of a series, which may have ended since.
    in_series: bool = False
    # Whether this station took the item's last reading and has turned to nothing else since.
    on_pan: bool = False
    # When the item was scanned out of its desiccator.
    exposed_since: AwareDatetime | None = None
    last_request: str | None = None
    refused: list[tuple[str, Action]] = []

    @property
    def awaits_words(self) -> bool:
        return self.asking not in (None, "fill")

    def pick_up(self, code: str | None) -> None:
        self.subject, self.in_hand, self.just_weighed = code, code is not None, False
        self.asking, self.again, self.readings_seen, self.refused = None, False, None, []
        self.exposed_since = self.ambiguous = self.query_seen = None
        self.in_series = self.on_pan = False

    def stored_as(self, request: str | None) -> None:
        """Of a scan that turns out to have been stored, though it had no answer that said so."""
        self.last_request, self.asking, self.ambiguous, self.again = request, None, None, False

    def turn_offered(self, view: View, tracked: Held) -> Turn | None:
        """The reading that comes next, unless other steps have to come before it."""
        turn = turn_of(view, tracked, self.again)
        if turn is None or tracked.whereabouts.state != "in-lab":
            return None
        is_repeat = self.again and turn.station is tracked.trail.last_recorded
        is_due = is_repeat or (tracked.due is not None and tracked.due.task == turn.stage)
        # A series that is being repeated goes on, though an earlier one was accepted.
        return turn if is_due or turn.series or is_allowed(view, tracked, turn.stage) else None

    def balance_in(self, view: View) -> Equipment | None:
        """The one that was scanned last, or the only one that there is."""
        balances = view.register.in_use("balance")
        scanned = next((balance for balance in balances if balance.code == self.balance), None)
        return scanned or (balances[0] if len(balances) == 1 else None)


@dataclass(frozen=True)
class Answer:
    tone: Tone = "plain"
    message: str = ""
    # The badge whose PIN is to be typed next.
    badge: str | None = None
