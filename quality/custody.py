"""This module lists the chain of custody: who did what with each item, and when."""

from collections.abc import Iterator

from ..errors import LabError
from ..lab.held import Held
from ..lab.view import View
from ..lab.views.story import story
from ..language.phrases import joined, moment
from ..language.translation import tr
from .trail import Row

_HANDLING_KINDS = ("whereabouts", "step", "weighing")


def custody(view: View, rows: list[Row]) -> Iterator[tuple[str, str, str, str, str]]:
    """Yield the item, time, person, action and event number of each handling among the rows."""
    events = [row.event for row in rows if row.event.kind in _HANDLING_KINDS]
    event_numbers, zone = {event.seq for event in events}, view.register.settings.zone
    for campaign in dict.fromkeys(filter(None, (event.campaign for event in events))):
        try:
            stored = view.replayed(campaign)
        except LabError as error:
            yield campaign, "", "", str(error), ""
            continue
        for item in stored.records.item:
            history = reversed(story(Held.of(stored, item)))
            lines = [line for line in history if line.event in event_numbers]
            for line in lines:
                yield (
                    f"{campaign} {item}" if line is lines[0] else "",
                    moment(line.time, zone),
                    line.by,
                    joined(line.text, line.voided and f"({tr('Voided')})", by=" "),
                    str(line.event),
                )
