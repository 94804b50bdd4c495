"""Whoever does just what the station says ends with records that break no rule."""

import json
from datetime import timedelta

import pytest

import dustledger
from dustledger.exports.atomic_write import write_new_folder
from dustledger.exports.results import Results
from dustledger.lab.export import exported_files
from dustledger.lab.integrity.verification import verify_lab
from dustledger.lab.views.board import build_board
from dustledger.lab.views.progress import progress_of
from dustledger.methods.catalog import method_ids
from dustledger.methods.evaluation import evaluate

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("method", method_ids())
def test_a_campaign_goes_from_its_registration_to_a_result_by_scans(room, method, tmp_path):
    stored = room.register(method).finish().stored()
    evaluation = evaluate(stored.records)
    assert [found.message for found in evaluation.findings if found.severity != "note"] == []
    assert evaluation.mean.value.nominal_value > (3 if evaluation.unit == "mg/m³" else 0.05)
    write_new_folder(tmp_path / "export", exported_files(stored))
    exported = dustledger.evaluate(tmp_path / "export").to_json()
    assert json.loads(exported) == json.loads(Results(evaluation).to_json())
    assert verify_lab(room.lab.database).faults == []
    assert stored.batches
    assert all(progress_of(stored, name, room.time).is_finished for name in stored.batches)
    with room.lab.read() as view:
        assert [column.item_count for column in build_board(view)] == [0, 0, 0]


def test_the_minute_out_of_the_desiccator_is_counted_down_from_the_scan(room):
    room.register("dilution-tunnel").bring("F1-front", "tare")
    deadline = room.do("clear", "F1-front").prompt.not_after
    assert deadline == room.time + timedelta(minutes=1)
    room.later(seconds=20)
    assert room.do("skip").prompt.not_after == deadline
    assert room.do("confirm").prompt.not_after is None


@pytest.mark.parametrize(("out_s", "found"), [(60, []), (61, ["F1-front"])])
def test_longer_than_that_in_the_open_is_a_deviation(room, out_s, found):
    room.register("dilution-tunnel").bring("F1-front", "tare").do("clear", "F1-front", "skip")
    room.later(seconds=out_s)
    room.do("confirm")
    assert [item for code, _, item in room.findings() if code == "deadline-missed"] == found


@pytest.mark.parametrize(
    ("method", "media"), [("condar", ["paper", "filter"]), ("bs-3841", ["filter"])]
)
def test_a_methods_other_media_go_by_scans_too(room, method, media):
    evaluation = evaluate(room.register(method, media=media).finish().stored().records)
    assert [found.message for found in evaluation.findings if found.severity != "note"] == []
    assert {item.kind for item in evaluation.records.items} == set(media)
    assert evaluation.mean.value.nominal_value > 0


def test_a_pile_that_is_not_the_sum_of_its_parts_is_told_at_the_balance(room):
    room.register("condar")
    for item, mg in (("F1-front", "2100"), ("F1-backup", "2200")):
        room.weigh(item, mg)
    answer = room.weigh("F1-pile", "4304").answer
    assert answer.tone == "ask"
    assert "4.0 mg off the sum of F1-front and F1-backup" in answer.message
