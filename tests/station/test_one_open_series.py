"""A balance has one open series, and no series ever holds another item's mass."""

import random
from collections import Counter
from decimal import Decimal

import pytest

from dustledger.lab.state.quality_records import Reading
from dustledger.station.balances import Balances
from dustledger.station.state import StationState
from support.bench import CAMPAIGN
from support.product import ON_BOTH
from support.web import signed_in

pytestmark = pytest.mark.slow

OTHER_CAMPAIGN = "SYNTHETIC-2"


@pytest.fixture
def due(room):
    """F1, F2 and F3 are due for a tare of three readings, a minute apart. W1 needs one reading."""
    room.register("dbfz-tk02", runs=3).register("dbfz-tk02", campaign=OTHER_CAMPAIGN)
    with room.lab.read() as view:
        room.namesake = view.campaign(OTHER_CAMPAIGN).codes["F1"]
    room.do("T1", "F1", "F2", "F3", room.namesake, "desiccator").hands.select(None)
    room.later(hours=2)
    room.add("weight", "E149", mass_mg="149", tolerance_mg="0.1")
    room.do("E149", "149.00", "skip")
    return room


@pytest.fixture
def counting(due):
    """The station has taken the first reading of F1, and counts down to the second."""
    assert due.do("F1", "confirm").prompt.reads_by_itself
    return due


def readings(room, item="F1"):
    series = (w for w in room.stored().records.weighings if w.item == item)
    return [[str(mg) for mg in weighing.readings_mg] for weighing in series]


def post(room, path, **body):
    return signed_in(room, "technician").post(f"/api/{path}", json=body)


def post_reading(room, item, **body):
    return post(room, "readings", code=room.code(item), balance=room.code("B1"), **body)


INTERRUPTIONS = {
    "another series": lambda room: room.do("F2", "confirm"),
    "a single reading": lambda room: room.do("W1", "confirm"),
    "a queried reading": lambda room: room.do("F2", "0.50"),
    "a voided reading": lambda room: room.do("F2", "confirm", "undo", "confirm"),
    "a namesake in another campaign": lambda room: room.do(room.namesake, "confirm"),
    "a balance check": lambda room: room.do("E149", "confirm"),
    "a reading through the API": lambda room: post_reading(room, "F2", typed="149.00"),
    "a move": lambda room: room.do("F1", "desiccator"),
    "a long wait": lambda room: room.later(minutes=6),
}


@pytest.mark.parametrize("interruption", INTERRUPTIONS)
def test_the_countdown_stores_nothing_once_its_series_has_ended(counting, interruption):
    counting.balance.on_pan_mg = Decimal("149.00")
    with counting.other_station():
        INTERRUPTIONS[interruption](counting)
    counting.later(minutes=1)
    assert "the series of F1 has ended" in counting.scan("confirm").answer.message
    assert readings(counting) == [["148.35"]]


@ON_BOTH
def test_after_another_weighing_a_new_series_begins_and_the_old_one_stays(counting):
    prompt = counting.do("F2", "149.00", "F1").prompt
    assert not prompt.reads_by_itself
    assert "F2 has been weighed on B1" in prompt.how
    counting.weigh("F1", "148.36", "148.36", "148.36")
    assert readings(counting) == [["148.35"], ["148.36"] * 3]


def test_a_weighing_on_another_balance_ends_no_series(counting):
    counting.add("balance", "H1", protocol="hand", readability_mg="0.01")
    with counting.other_station():
        counting.do("H1", "E149", "149.00", "skip", "F2", "149.00")
    counting.later(minutes=1)
    assert counting.do("B1", "confirm").prompt.step == "Reading 3 of 3"


def test_a_print_key_stores_nothing_for_a_series_that_has_ended(counting):
    with counting.other_station():
        counting.do("F2", "149.00")
    counting.later(minutes=1)
    assert "has ended" in counting.scan("149.00", in_one_burst=True).answer.message
    assert readings(counting) == [["148.35"]]


def test_the_countdown_begins_no_series_in_place_of_a_voided_one(counting):
    post(counting, "void", request=counting.hands.last_request, reason="wrong filter")
    counting.later(minutes=1)
    assert counting.scan("confirm").answer.tone == "no"
    assert readings(counting) == []


@pytest.mark.parametrize("between", ["F2", "clear", "26-999"])
def test_the_countdown_stops_once_the_station_has_turned_to_something_else(counting, between):
    prompt = counting.scan(between, "F1").prompt
    assert prompt.step == "Reading 2 of 3"
    assert not prompt.reads_by_itself


def test_the_countdown_goes_on_if_its_item_is_scanned_again(counting):
    assert counting.do("F1").prompt.reads_by_itself


def test_a_station_that_only_looks_at_the_item_does_not_count_down(counting):
    with counting.other_station():
        assert not counting.do("F1").prompt.reads_by_itself


def test_a_queried_reading_of_a_series_cannot_be_accepted_after_another_weighing(due):
    due.do("F1", "0.50", "F2", "149.00")
    assert "F1 has no queried reading" in due.refusal("F1", "accept")


def test_a_queried_single_reading_can_be_accepted_after_another_weighing(due):
    due.do("W1", "0.50", "F2", "149.00", "W1", "accept")
    assert readings(due, "W1") == [["0.50"]]


def test_accept_takes_only_the_reading_that_the_screen_showed(due):
    due.do("W1", "0.50")
    with due.other_station():
        due.do("W1", "0.70")
    assert due.scan("accept").answer.tone == "no"
    assert readings(due, "W1") == []


def test_the_api_begins_a_new_series_after_another_weighing(counting):
    post_reading(counting, "F2", typed="149.00")
    post_reading(counting, "F1", typed="148.36")
    assert readings(counting) == [["148.35"], ["148.36"]]


def test_a_program_can_ask_to_be_refused_once_its_series_has_ended(counting):
    post_reading(counting, "F2", typed="149.00")
    assert "has ended" in post_reading(counting, "F1", in_series=True).json()["message"]


@pytest.mark.parametrize(
    "ask", [lambda room: room.scan("confirm"), lambda room: post_reading(room, "F1")]
)
def test_a_series_that_ends_while_the_balance_is_awaited_gets_no_reading(
    counting, monkeypatch, ask
):
    def read_after_another_weighing(*_):
        with counting.other_station():
            counting.do("F2", "149.00")
        return Reading(Decimal("149.00"), "S S 0.14900 g", "interface")

    monkeypatch.setattr(Balances, "read", read_after_another_weighing)
    counting.later(minutes=1)
    ask(counting)
    assert readings(counting) == [["148.35"]]
    assert readings(counting, "F2") == [["149.00"]]


@ON_BOTH
def test_the_countdown_cannot_slip_in_between_another_reading_and_its_storing(
    counting, monkeypatch
):
    acting, hands, answers = counting.lab.transaction, counting.hands, []

    def count_down_first(*arguments):
        monkeypatch.undo()
        counting.hands = hands
        answers.append(counting.scan("confirm").answer.message)
        return acting(*arguments)

    counting.later(minutes=1)
    counting.do("F2")
    monkeypatch.setattr(counting.lab, "transaction", count_down_first)
    counting.do("confirm")
    assert answers == ["B1 is busy with another reading.\nNothing was stored."]


@pytest.mark.parametrize("seed", range(2))
def test_random_scans_from_two_stations_never_give_a_series_another_items_mass(due, seed):
    """The masses lie so close together that no reading of a wrong item would be queried."""
    masses_mg = {"F1": "148.1", "F2": "148.3", "F3": "148.5", due.namesake: "148.7"}
    masses_mg |= {"W1": "148.9", "E149": "149.0"}
    true_mg = {due.code(name): Decimal(mg) for name, mg in masses_mg.items()}
    chance, screens = random.Random(seed), []
    for _ in range(2):
        due.hands = StationState()
        screens.append(due.scan(""))
    for _ in range(150):
        station = chance.randrange(2)
        due.hands = screens[station].hands
        screens[station] = _random_scan(due, screens[station], true_mg, chance)
    with due.lab.read() as view:
        campaigns = [view.campaign(name) for name in (CAMPAIGN, OTHER_CAMPAIGN)]
    series = [(c.codes[w.item], w.readings_mg) for c in campaigns for w in c.records.weighings]
    assert [(code, mg) for code, taken in series for mg in taken if mg != true_mg[code]] == []
    lengths = Counter(len(taken) for _, taken in series)
    assert lengths[1] > 2, "too few series were broken off for this to show anything"
    assert lengths[2] + lengths[3] > 0, "no series went on"


def _random_scan(room, screen, true_mg, chance):
    """Nobody touches the pan unless the screen says so, and a countdown never does."""
    prompt = screen.prompt
    is_weighing = "on the pan" in prompt.how
    if not is_weighing or chance.random() < 0.4:
        others = ["clear", "desiccator", "repeat", "undo", "B1", ""]
        return room.scan(chance.choice([*true_mg, *true_mg, *others]))
    room.time = max(room.time, prompt.not_before or room.time)
    if not (prompt.reads_by_itself or "Leave it" in prompt.how):
        room.balance.on_pan_mg = true_mg[screen.subject.code]
    print_key = f"{room.balance.on_pan_mg} mg"
    return room.scan("confirm" if prompt.reads_by_itself or chance.random() < 0.3 else print_key)
