"""A campaign may get some records from files and others at the bench."""

import pytest

from dustledger.errors import InputError
from dustledger.exports.atomic_write import write_new_folder
from dustledger.lab.export import exported_files
from dustledger.lab.integrity.verification import verify_lab
from support.product import store


@pytest.fixture
def begun(room, sound):
    campaign = sound("plain")
    campaign.weighings = []
    campaign.runs = [{"run": "R1"}, {"run": "R2"}]
    store(room.folder, campaign.write())
    room.weigh("F1", "150.00")
    return campaign


def test_files_that_lack_what_was_weighed_at_the_bench_leave_it_alone(room, begun):
    begun.settings["balances"]["B1"]["description"] = "synthetic"
    begun.run("R1")["volume_stp_m3"] = "0.6"
    assert store(room.folder, begun.write(), "the run was made").counts == {"corrected": 2}
    assert room.do("F1").prompt.step == "Weigh the gross"
    assert verify_lab(room.lab.database).faults == []


def test_files_cannot_withdraw_an_item_that_the_bench_has_records_of(room, begun):
    begun.remove("F1")
    with pytest.raises(InputError, match="The files leave out item F1"):
        store(room.folder, begun.write(), "tidying")
    assert "F1" in room.stored().records.item


def test_an_export_of_bench_records_reads_back_as_nothing_new(room, tmp_path):
    room.register("dbfz-tk03").bring("F1", None).bring("F1-1", None)
    write_new_folder(tmp_path / "export", exported_files(room.stored()))
    assert store(room.folder, tmp_path / "export").counts == {}
