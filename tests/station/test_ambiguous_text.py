"""Text that could be an item's id or a value stores nothing until the person has said which."""

import pytest

from dustledger.lab.codes import check_character
from support.bench import PEOPLE
from support.product import ON_BOTH

pytestmark = pytest.mark.slow


@pytest.fixture
def asked(room):
    """The item 26.201 is due for its tare, and the id 26.202 has just been typed."""
    room.register("plain").add_item("26.202")
    room.do(room.add_item("26.201"), "skip")
    assert room.type("26.202").prompt.step == "Do you mean the item 26.202?"
    return room


def weighed(room):
    return [(w.item, str(w.readings_mg[0])) for w in room.stored().records.weighings]


def with_a_weight(room):
    room.add("weight", "E200", mass_mg="200", tolerance_mg="0.1")
    room.do("E200")


VALUES = {
    "26.20": lambda room: room.do("W1", "skip"),
    "12G": lambda room: room.do("W1", "skip"),
    "123": lambda room: room.do("oven 105"),
    "-20": lambda room: room.do("freezer"),
    "200.01": with_a_weight,
    "26/45": lambda room: room.do("W1"),
    "2": lambda room: room.bring("F1", "cut").do("F1"),
    "spare": lambda room: room.do("F1", "oven 105", "undo"),
}


@pytest.mark.parametrize("text", VALUES)
def test_an_id_that_could_be_a_value_is_stored_as_one_only_after_accept(room, text):
    room.register("dbfz-tk03").add_item(text)
    VALUES[text](room)
    before = room.events()
    assert room.type(text.lower()).answer.tone == "ask"
    assert room.events() == before
    assert room.do("accept").answer.tone == "yes"
    assert room.events() > before


@pytest.mark.parametrize("answer", ["confirm", "26.202"])
def test_confirm_or_its_label_picks_the_item_up(asked, answer):
    assert asked.do(answer).subject.name == "26.202"
    assert weighed(asked) == []


def test_the_same_number_with_its_unit_is_the_value(room):
    room.register("plain").add_item("123")
    room.do("oven 105")
    room.type("123")
    assert room.type("123 °C").answer.message == "oven 105 is set to 123 °C."


@pytest.mark.parametrize("scan", ["148.35", "desiccator", "repeat"])
def test_nothing_is_done_to_either_item_while_the_question_is_open(asked, scan):
    assert asked.refusal(scan) == "Nothing was stored. Answer the question first."


@ON_BOTH
def test_an_id_that_was_registered_after_an_earlier_reading_is_asked_about(room):
    room.register("plain").do("F1", "skip", "150.00")
    room.add_item("26.20")
    room.do(room.add_item("X"))
    assert room.type("26.20").answer.tone == "ask"


def test_a_holders_number_is_asked_about_too(room):
    room.register("plain").add_item("X", holder="17.5")
    room.do("F1", "skip")
    room.type("17.5")
    assert room.do("confirm").subject.name == "X"
    assert weighed(room) == []


def test_the_id_of_a_finished_item_is_asked_about_too(room):
    room.register("plain").add_item("26.20", runs="R1")
    room.finish().do(room.add_item("X"))
    assert room.type("26.20").answer.tone == "ask"
    assert room.do("confirm").subject.name == "26.20"


@pytest.mark.parametrize("item", ["26-202", "123"])
def test_an_id_that_cannot_be_a_mass_is_picked_up_at_once(room, item):
    room.register("plain").add_item(item)
    room.do("F1", "skip")
    assert room.type(item).subject.name == item


def test_an_id_is_picked_up_at_once_at_an_oven_that_is_not_empty(room):
    room.register("tfz").add_item("123")
    room.do("F1", "oven 120", "clear", "oven 120")
    assert room.type("123").subject.name == "123"


def test_an_auditor_is_not_asked(asked):
    asked.who = PEOPLE["auditor"]
    assert asked.type("26.202").subject.name == "26.202"


def test_an_id_that_happens_to_be_a_valid_code_finds_its_item(room):
    item = f"F26001{check_character('F26001')}"
    room.register("plain").add_item(item)
    assert room.type(item).subject.name == item


def test_a_print_key_does_not_set_an_oven(room):
    room.add("balance", "K1", protocol="keyboard", readability_mg="0.01")
    room.do("K1", "oven 105")
    before = room.events()
    assert room.type("148.35", in_one_burst=True).answer.tone == "no"
    assert room.events() == before
