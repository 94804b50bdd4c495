from datetime import timedelta

import pytest

from dustledger.lab.bench.freezer import time_thawed
from dustledger.lab.integrity.verification import verify_lab
from dustledger.lab.views.freezers import box_map, list_freezers
from dustledger.lab.views.search import search_items
from dustledger.reports.bench_documents import contents_list
from support.bench import CAMPAIGN, PEOPLE
from support.product import pdf_pages, sql
from support.web import signed_in

pytestmark = pytest.mark.slow


@pytest.fixture
def frozen(room):
    """F1-1 lies in slot A1, and F1-2 is due to be frozen."""
    room.register("dbfz-tk03").bring("F1", None).bring("F1-1", None).bring("F1-2", "freeze")
    return room


def test_the_half_hour_counts_down_from_the_end_of_sampling_for_filter_and_pieces(room):
    room.register("dbfz-tk03").bring("F1", "take-back").sample()
    limits = room.time + timedelta(minutes=25), room.time + timedelta(minutes=30)
    for item, until in (("F1", "take-back"), ("F1", "cut"), ("F1", None), ("F1-1", "freeze")):
        prompt = room.bring(item, until).do(item if until else "F1-3").prompt
        assert (prompt.best_before, prompt.not_after) == limits
    assert room.bring("F1-3", "dry").do("F1-3").prompt.not_after is None
    room.later(minutes=31)
    assert room.do("F1-1").prompt.urgency == "overdue"
    room.do("freezer")
    assert ("deadline-missed", "deviation", "F1-1") in room.findings()


def test_piece_2_may_be_left_out(room):
    screen = room.register("dbfz-tk03").bring("F1", "cut").do("F1", "2")
    assert screen.subject.name == "F1-1"
    assert [p.name for p in screen.pieces] == ["F1-1", "F1-3"]


def test_the_large_piece_under_a_small_ones_label_is_queried(room):
    room.register("dbfz-tk03").bring("F1", None)
    assert "Only piece 3 may be that large" in room.weigh("F1-1", "1250.00").answer.message


def test_undoing_a_cut_withdraws_its_pieces_and_they_get_the_same_codes_again(room):
    room.register("dbfz-tk03").bring("F1", None)
    codes = dict(room.stored().codes)
    assert room.do("undo", "confirm", "F1").prompt.step == "Cut up"
    assert list(room.stored().records.item) == ["F1", "W1"]
    assert room.do("confirm").prompt.step == "Weigh fresh"
    assert room.stored().codes == codes
    assert verify_lab(room.lab.database).faults == []


def test_the_freezer_gives_the_next_free_slot_and_a_slot_holds_one_item(frozen):
    assert frozen.refusal("F1-2", "A1") == "freezer / box / A1 is taken by F1-1."
    assert frozen.do("freezer").answer.message == "F1-2 → freezer / box / A2, −21 °C"
    frozen.do("F1-1", "B2")
    with frozen.lab.read() as view:
        rows = box_map(view, view.state.get_equipment(frozen.code("box")))
        assert list_freezers(view)[0].next_free == "freezer / box / A1"
        assert [one.item for one in search_items(view, "1-2", frozen=True).rows] == ["F1-2"]
        listed = pdf_pages(contents_list(view, view.state.get_equipment(frozen.code("freezer"))))[0]
    assert [[slot.item for slot in row] for row in rows] == [[None, "F1-2"], [None, "F1-1"]]
    assert listed.index("box / A2 F1-2") < listed.index("box / B2 F1-1")


def test_a_freezer_that_is_too_warm_takes_neither_a_piece_nor_its_box(frozen):
    fridge = frozen.add("freezer", "fridge", temperature_c=-15)
    frozen.add("box", "tin", inside=fridge.code, rows=1, columns=1)
    for scans in (("F1-2", "tin"), ("F1-1", "fridge"), ("clear", "box", "fridge")):
        assert "at most −16 °C" in frozen.refusal(*scans)
    frozen.add("freezer", "chest", temperature_c=-40)
    frozen.do("clear", "box", "chest")
    assert frozen.held("F1-1").whereabouts.place_name == "chest / box / A1"


def test_an_item_with_steps_to_go_is_not_frozen(frozen):
    assert (
        frozen.refusal("F1-3", "box")
        == "F1-3 does not belong in freezer / box / A2 now. Next: weigh fresh."
    )


def test_time_out_of_the_freezer_adds_up(frozen):
    for minutes in (12, 30):
        frozen.later(days=1)
        frozen.do("F1-1", "confirm")
        frozen.later(minutes=minutes)
        frozen.do("box")
    frozen.later(days=9)
    assert time_thawed(frozen.held("F1-1"), frozen.time) == timedelta(minutes=42)
    assert "Out of the freezer for 42 min" in frozen.do("F1-1").prompt.how


def test_an_item_is_kept_until_its_date_unless_a_quality_manager_says_why(frozen):
    assert "to be kept until 2027-05-04" in frozen.refusal("F1-1", "dispose", "confirm")
    frozen.who = PEOPLE["quality-manager"]
    frozen.refusal("confirm")
    frozen.do("the client cancelled")
    frozen.who = PEOPLE["technician"]
    frozen.do("F1-2", "box")
    frozen.later(days=366)
    assert frozen.do("F1-2", "dispose", "confirm").answer.message == "Disposed of: F1-2."
    assert frozen.refusal("F1-2", "box") == "F1-2 was disposed of."


def test_sending_frees_the_slot_and_an_unfinished_item_stays(frozen):
    assert "not finished" in frozen.refusal("F1-3", "send", "Synthetic analysts")
    frozen.do("F1-1", "send", "Synthetic analysts", "F1-2", "A1")
    assert frozen.held("F1-1").whereabouts.recipient == "Synthetic analysts"


def test_verification_finds_a_slot_that_was_changed_behind_the_ledgers_back(frozen):
    sql(frozen.folder, "UPDATE standings SET slot = 'L000000' WHERE slot > ''")
    assert verify_lab(frozen.lab.database).faults == [
        "The table of standings and the events disagree about F1-1 of SYNTHETIC-1."
    ]


def test_the_map_names_each_items_campaign(room):
    room.register("plain").finish().do("F1", "freezer")
    page = signed_in(room, "technician").get("/freezers").text
    assert f'F1</a><small class="campaign">{CAMPAIGN}</small>' in page
