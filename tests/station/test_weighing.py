"""Guided weighing, with a simulated balance on a socket."""

from decimal import Decimal

import pytest

from dustledger.instruments.simulator import SimulatedBalance
from dustledger.lab.equipment import editing
from dustledger.lab.export import exported_files
from dustledger.lab.views.item_history import history_lines
from dustledger.methods.evaluation import evaluate
from dustledger.reports.measuring_report import measuring_report
from support.bench import PEOPLE
from support.product import pdf_pages

pytestmark = pytest.mark.slow


@pytest.fixture
def due(room):
    """F1 of a TK-02 campaign is due for its tare: three readings, a minute apart."""
    room.register("dbfz-tk02", runs=2).bring("F1", "tare").do("F1", "21,5 °C 45 % 1013")
    return room


def readings(room):
    return [[str(mg) for mg in w.readings_mg] for w in room.stored().records.weighings]


def test_each_reading_is_stored_at_once_with_its_raw_line_and_a_minute_lies_between(due):
    screen = due.do("confirm")
    assert readings(due) == [["148.35"]]
    assert screen.prompt.reads_by_itself
    due.later(seconds=59)
    assert due.refusal("confirm") == "The next reading is due at 10:01:00."
    due.later(seconds=1)
    due.do("confirm")
    due.later(seconds=60)
    screen = due.do("confirm")
    assert screen.answer.message == "Tare weighing: 148.350 mg, accepted."
    assert screen.series.readings_mg == (Decimal("148.35"),) * 3
    assert history_lines(due.held("F1"))[0].raw_lines == ("S S    0.14835 g",) * 3
    assert exported_files(due.stored())["bench-readings.csv"].count(b"S S    0.14835 g") == 3
    (tare,) = due.stored().records.weighings
    assert tare.entered_by == "interface"
    assert tare.operator == "technician"
    assert tare.balance == "B1"
    assert tare.temperature_c == 21.5
    assert tare.humidity_pct == 45
    assert tare.pressure_hpa == 1013


def test_a_series_that_was_left_stays_on_record_and_a_new_one_begins(due):
    due.weigh("F1", "148.35", "148.45")
    due.later(minutes=7)
    assert due.weigh("F1", "148.50", "148.50", "148.50").answer.tone == "yes"
    assert readings(due) == [["148.35", "148.45"], ["148.50"] * 3]
    assert ("too-few-readings", "note", "F1") in due.findings()


def test_a_trend_blocks_reweighing_for_four_hours(due):
    screen = due.weigh("F1", "148.55", "148.45", "148.35")
    assert (
        screen.answer.message
        == "Trend: F1 is still drying. Weigh it again later. Tell the quality manager."
    )
    assert screen.answer.tone == "no"
    assert screen.series.failed
    due.do("desiccator", "undo", "clear")
    due.later(hours=3, minutes=57)
    assert "the series with a trend the item must rest for 4 h" in due.refusal("F1", "confirm")
    due.later(minutes=1)
    assert due.weigh("F1", "148.30", "148.30", "148.31").answer.tone == "yes"
    assert {severity for _, severity, subject in due.findings() if subject == "F1"} == {"note"}


def test_a_technician_cannot_void_a_trend_to_escape_its_wait(due):
    due.weigh("F1", "148.55", "148.45", "148.35")
    assert "Only a quality manager" in due.refusal("undo", "confirm")
    due.who = PEOPLE["quality-manager"]
    due.do("the draught shield was open")
    assert readings(due) == []
    assert due.held("F1").route.open_step.step == "desiccate"


def test_scatter_may_be_repeated_at_once(due):
    assert "scatter by 0.115 mg" in due.weigh("F1", "148.3", "148.5", "148.3").answer.message
    assert due.weigh("F1", "148.3", "148.3", "148.3").answer.tone == "yes"


def test_an_accepted_series_is_repeated_only_on_request(due):
    due.weigh("F1", *["148.35"] * 3)
    assert due.do("F1", "repeat", "confirm").prompt.step == "Reading 2 of 3"
    assert readings(due) == [["148.35"] * 3, ["148.35"]]


def test_samples_wait_until_each_control_of_their_kind_has_a_whole_series(room):
    room.register("dbfz-tk01b")
    for item in ("CF1", "CF2", "CF3", "F1"):
        room.bring(item, "enter-run")
    room.bring("F1", "gross")
    room.step("CF1")
    room.do("CF2")
    room.weigh("CF2", room.held("CF2").route.weighing("tare").counted.weighing.readings_mg[0])
    assert room.refusal("F1", "confirm") == "F1: First weigh the controls: CF2 and CF3."


def test_the_climate_is_asked_for_once_a_sitting(room):
    room.register("plain", runs=3)
    assert room.refusal("F1", "confirm") == "Enter the room’s climate first."
    assert "in this order" in room.refusal("21.5 1013 45")
    room.do("0 45", "confirm", "F2", "confirm")
    room.later(hours=4)
    assert room.do("F3").prompt.step == "The room’s climate"
    room.do("skip", "confirm")
    assert [w.temperature_c for w in room.stored().records.weighings] == [0, 0, None]


def test_a_gross_that_cannot_belong_to_the_tare_is_queried_and_counts_only_if_accepted(room):
    room.register("plain", runs=2)
    room.weigh("F1", "152.00")
    room.weigh("F2", "147.00")
    room.sample()
    screen = room.weigh("F1", "150.20")
    assert screen.answer.message == (
        "150.20 mg? That is 1.80 mg less than the tare (152.00 mg). It would fit F2."
    )
    assert readings(room) == [["152.00"], ["147.00"]]
    assert room.scan("confirm").answer.tone == "ask"
    room.balance.on_pan_mg = Decimal(999)
    assert room.do("accept").answer.tone == "yes"
    assert readings(room)[-1] == ["150.20"]
    assert "no queried reading" in room.refusal("accept")


@pytest.mark.parametrize(
    ("item", "gross_mg", "queried"),
    [
        *(("F1", mg, queried) for mg, queried in (("149.79", False), ("149.78", True))),
        *(("F1", mg, queried) for mg, queried in (("225.00", False), ("225.01", True))),
        *(("CF1", mg, queried) for mg, queried in (("150.50", False), ("150.51", True))),
    ],
)
def test_the_limits_of_a_plausible_gross(room, item, gross_mg, queried):
    room.register("tfz").bring(item, "tare").weigh(item, "150.00")
    assert (room.bring(item, "gross").weigh(item, gross_mg).answer.tone == "ask") == queried


def test_a_filter_taken_off_the_pan_too_soon_spoils_no_series(due):
    assert "pan seems to be empty" in due.weigh("F1", "148.35", "0.01").answer.message
    due.balance.on_pan_mg = Decimal("-0.02")
    assert "Put the item on the pan" in due.refusal("repeat")
    assert readings(due) == [["148.35"]]


@pytest.mark.parametrize(
    ("line", "complaint"),
    [
        (b"S S    0.14", "only part of a line"),
        (b"S +\r\n", "overloaded"),
        (b"S S   2.2894 GN\r\n", "not set to g, mg or µg"),
    ],
)
def test_a_bad_line_gives_a_clear_message_and_stores_nothing(due, line, complaint):
    due.balance.queued_answers.append(line)
    message = due.refusal("confirm")
    assert complaint in message
    assert message.endswith("Nothing was stored.")
    due.do("confirm")
    assert readings(due) == [["148.35"]]


def test_a_pulled_cable_gives_a_clear_message_and_the_series_goes_on_once_it_is_back(due):
    due.do("confirm")
    due.balance.unplug()
    due.later(seconds=60)
    assert "Check the cable" in due.refusal("confirm")
    due.balance = SimulatedBalance("mt-sics", Decimal("148.36"))
    with due.transaction("administrator") as work:
        editing.change_equipment(
            work, work.state.get_equipment(due.code("B1")), {"port": due.balance.port}
        )
    due.do("confirm")
    assert readings(due) == [["148.35", "148.36"]]


@pytest.mark.parametrize("typed", ["148,35", "148.35", "+ 0.14835 g", "0,14835g", "148350 µg"])
def test_a_typed_mass_may_have_either_mark_and_any_unit(due, typed):
    due.do(typed)
    assert due.stored().records.weighings[0].readings_mg == (Decimal("148.35"),)


@pytest.mark.parametrize(
    "typed", ["1,2,3", "NaN", "1_0", "1e2", "148", "0.14835", "148.35 g ?", "1.148,35", "21 050.12"]
)
def test_what_might_be_another_mass_is_refused(due, typed):
    assert due.refusal(typed)


def test_a_typed_reading_is_marked_as_such_in_the_report(room):
    room.register("plain", runs=2)
    room.add("balance", "K1", protocol="keyboard", readability_mg="0.01", unit="g")
    assert room.refusal("F1", "confirm") == "Scan the balance first."
    assert "print key" in room.do("K1", "skip").prompt.how
    room.scan("0.14835", in_one_burst=True)
    room.do("F2", "0.14901")
    stored = room.stored()
    assert [w.entered_by for w in stored.records.weighings] == ["keyboard", "hand"]
    report = " ".join(pdf_pages(measuring_report(evaluate(stored.records), stored, room.time)))
    assert "148.35 accepted typed by the balance" in report
    assert "149.01 accepted typed by hand" in report
