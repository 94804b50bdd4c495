"""Doing just what the prompt says always stores something, or the station says why not."""

import re

import pytest

from dustledger.methods.catalog import method_ids
from dustledger.station.training.masses import mass_on_pan_mg

pytestmark = pytest.mark.slow


def scans_asked_for(room, screen):
    """Read the prompt as a person would, who holds on to the item and scans nothing unasked."""
    how, held = screen.prompt.how, room.held(screen.subject.code)
    if "SKIP" in how:
        return ["skip"]
    if "Type what the balance shows" in how:
        return [str(mass_on_pan_mg(held, held.due.task))]
    if "CONFIRM" in how:
        return ["confirm"]
    again, place = re.match(r"Scan (?:(\S+) again, then )?the (\w+)", how).groups()
    assert place in room.place_for(held.due.task)
    return [*([again] if again else []), room.place_for(held.due.task)]


def follow_the_prompts(room, item):
    """Go on until the item is finished or has to wait for something else."""
    screen = room.do(item)
    while (due := room.held(screen.subject.code).due) and due.task != "enter-run":
        if due.waits_for:
            return
        room.time = screen.prompt.not_before or room.time
        screen, before = room.do(""), room.events()
        how, screen = screen.prompt.how, room.do(*scans_asked_for(room, screen))
        assert room.events() > before, f"{item}: {how}"


@pytest.mark.parametrize("method", method_ids())
def test_following_the_prompts_stores_each_step_of_a_method(room, method):
    room.add("balance", "H1", protocol="hand", readability_mg="0.01")
    room.register(method).do("H1")
    # The second round follows the run. The third is for pieces, and samples that await controls.
    for round_number in range(3):
        for item in room.stored().records.items:
            if item.role != "blank":
                follow_the_prompts(room, item.item)
        if round_number == 0:
            room.sample()
    items = room.stored().records.items
    assert [i.item for i in items if i.role == "sample" and room.held(i.item).due] == []


@pytest.fixture
def rinsed(room):
    room.register("tfz").bring("W1", "evaporate")
    return room


@pytest.mark.parametrize("scans", [["W1"], ["W1", "W1", "T1"]])
def test_the_prompt_asks_for_what_was_put_down_to_be_scanned_again(rinsed, scans):
    how = rinsed.do(*scans, "oven 105").prompt.how
    assert how == f"Scan {scans[-1]} again, then the desiccator."


def test_the_next_place_alone_says_why_it_stored_nothing(rinsed):
    assert rinsed.refusal("W1", "oven 105", "desiccator") == (
        "Nothing was stored. To move W1, scan it again and then desiccator."
    )


def test_any_other_place_is_only_looked_at(rinsed):
    screen = rinsed.do("W1", "oven 105", "oven 120")
    assert screen.subject.name == "oven 120"
    assert screen.answer.message == ""


def test_another_slot_alone_says_why_a_frozen_item_did_not_move(room):
    room.register("plain").finish()
    assert "To move F1, scan it again" in room.refusal("F1", "freezer", "B2")


def test_a_place_after_a_pause_says_why_it_stored_nothing(room):
    room.register("tfz").do("F1")
    before = room.events()
    answer = room.type(room.code("oven 120"), after_pause=True).answer
    assert "To move F1, scan it again" in answer.message
    assert room.events() == before


def test_confirm_after_a_pause_does_not_take_the_step_behind_an_old_question(room):
    room.register("plain").bring("F1", "hand-out").do("F1", "undo")
    before = room.events()
    answer = room.type(room.code("confirm"), after_pause=True).answer
    assert "left open too long" in answer.message
    assert room.events() == before


def test_a_reading_that_is_overdue_asks_for_confirm(room):
    room.register("dbfz-tk02").bring("F1", "tare").do("F1", "skip", "confirm")
    room.later(minutes=2)
    assert room.do("").prompt.how == "Leave it on the pan. Scan CONFIRM."


def test_a_whole_number_for_a_mass_is_told_how_to_be_written(room):
    assert "Write it as 148.35 mg" in room.register("plain").refusal("F1", "skip", "148")
