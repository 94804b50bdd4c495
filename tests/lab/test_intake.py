import json
import random
import shutil
from concurrent.futures import ThreadPoolExecutor

import pytest
from hypothesis import given
from hypothesis import strategies as st

import dustledger
from dustledger.exports.atomic_write import write_new_folder
from dustledger.lab.export import exported_files
from dustledger.lab.integrity.verification import verify_lab
from dustledger.lab.state import files_and_codes
from dustledger.lab.state.stored_campaign import load_campaign
from dustledger.methods.catalog import shipped_method
from dustledger.models.database import Database
from support.campaigns import METHODS, minutes
from support.product import sql, store

pytestmark = pytest.mark.slow


@pytest.fixture
def lab(tmp_path):
    return tmp_path / "lab"


def stored(lab):
    return load_campaign(Database(lab), "SYNTHETIC-1")


def event_count(lab):
    return sql(lab / "ledger.sqlite", "SELECT count(*) FROM events")[0][0]


def test_the_same_records_are_stored_once_however_they_are_spelt_or_ordered(sound, lab):
    campaign = sound("dbfz-tk03")
    first = store(lab, campaign.write())
    for table in (campaign.items, campaign.runs, campaign.steps, campaign.weighings):
        table.reverse()
    campaign.weighing("F1", "tare")["readings"] = ["1494", "1494.0", "1494.000"]
    again = store(lab, campaign.write())
    assert again.counts == {}
    assert again.head == first.head


def test_new_records_need_no_reason(sound, lab):
    campaign = sound("tfz")
    store(lab, campaign.write())
    campaign.weigh("F1", "gross", campaign.weighing("F1", "gross")["time"] - minutes(1), "156.30")
    assert store(lab, campaign.write()).counts == {"recorded": 1}


@pytest.mark.parametrize(
    ("change", "told"),
    [
        (
            lambda c: c.weighing("F1", "gross").update(readings=["165.00"]),
            "gross weighing of F1: reading_1_mg 156.00 → 165.00",
        ),
        (lambda c: c.settings.update(limit_mg_m3=40), "limit_mg_m3 20 → 40"),
        (lambda c: c.run("R1").update(o2_pct=None), "run R1: o2_pct 13 → (empty)"),
        (lambda c: c.item("W1").update(runs="R1"), "item W1: runs R1+R2 → R1"),
        (lambda c: c.steps.pop(0), "bake-out of CF1 (2026-05-04 08:00+02:00): no longer in"),
    ],
)
@pytest.mark.parametrize("reason", [None, "  "])
def test_a_change_without_a_reason_is_refused_and_nothing_is_stored(
    sound, lab, change, told, reason
):
    campaign = sound("tfz")
    store(lab, campaign.write())
    before = event_count(lab)
    change(campaign)
    campaign.items.append({"item": "F9", "kind": "filter"})
    with pytest.raises(dustledger.InputError, match="--reason") as refusal:
        store(lab, campaign.write(), reason)
    assert told in str(refusal.value)
    assert event_count(lab) == before


def test_a_correction_names_the_old_event_which_stays(sound, lab):
    campaign = sound("tfz")
    first = store(lab, campaign.write())
    for reading, reason in (("165.00", "misread"), ("156.00", "was right after all")):
        campaign.weighing("F1", "gross")["readings"] = [reading]
        assert store(lab, campaign.write(), reason).counts == {"corrected": 1}
    events = sql(
        lab / "ledger.sqlite",
        "SELECT seq, replaces, body, actor, reason FROM events "
        "WHERE subject = 'F1' AND body LIKE '%gross%' ORDER BY seq",
    )
    assert [json.loads(event[2])["readings_mg"] for event in events] == [
        ["156.00"],
        ["165.00"],
        ["156.00"],
    ]
    assert [event[1] for event in events] == [None, events[0][0], events[1][0]]
    assert events[1][3:] == ("OP1", "misread")
    assert load_campaign(Database(lab), "SYNTHETIC-1", first.head.seq).corrections == []
    assert b"reading_1_mg,156.00,165.00,misread" in exported_files(stored(lab))["corrections.csv"]
    assert verify_lab(Database(lab)).faults == []


def test_an_item_that_is_withdrawn_and_comes_back_keeps_its_code(sound, lab):
    store(lab, sound("plain").write())
    codes = stored(lab).codes
    campaign = sound("plain")
    campaign.remove("F2")
    assert store(lab, campaign.write(), "wrong campaign").counts == {"withdrawn": 3}
    assert "F2" not in stored(lab).records.item
    store(lab, sound("plain").write())
    assert stored(lab).codes == codes


def test_a_code_that_is_taken_goes_to_no_other_item(sound, lab, monkeypatch):
    monkeypatch.setattr(files_and_codes, "candidate_codes", lambda *_: (f"F{n}" for n in range(9)))
    store(lab, sound("plain").write())
    assert sorted(stored(lab).codes.values()) == ["F0", "F1", "F2", "F3"]


def test_a_campaign_keeps_the_definition_that_it_began_under(sound, lab):
    folder = sound("tfz").write()
    (folder / "method.toml").write_text('extends = "tfz"\n[controls]\nmax_drift_mg = 0.3')
    store(lab, folder)
    (folder / "method.toml").unlink()
    assert store(lab, folder).counts == {}
    assert stored(lab).records.method != shipped_method("tfz")


def test_a_failure_at_the_last_moment_leaves_nothing_half_stored(sound, lab, monkeypatch):
    monkeypatch.setattr(files_and_codes, "candidate_codes", lambda *_: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        store(lab, sound("tfz").write())
    assert event_count(lab) == 0
    assert sql(lab / "ledger.sqlite", "SELECT * FROM files") == []


def test_writers_that_start_together_keep_one_chain_and_store_nothing_twice(sound, lab):
    folder = sound("tfz").write()
    Database(lab, create=True)
    with ThreadPoolExecutor(4) as pool:
        receipts = list(pool.map(lambda _: store(lab, folder), range(4)))
    assert sorted(bool(receipt.counts) for receipt in receipts) == [False, False, False, True]
    assert verify_lab(Database(lab)).faults == []


texts = st.sampled_from(["=1+1", "'=1", "-5 °C", "@home", 'a,"b";c', "two\nlines", "<img src=x>"])


@given(method=st.sampled_from(METHODS), seed=st.integers(0, 2**16), text=texts, timed=st.booleans())
def test_an_export_gives_the_same_results_and_the_same_records(
    sound, tmp_path, method, seed, text, timed
):
    lab, out = tmp_path / "lab", tmp_path / "export"
    for folder in (lab, out):
        shutil.rmtree(folder, ignore_errors=True)
    campaign, chance = sound(method), random.Random(seed)
    campaign.spoil(chance)
    campaign.settings |= {"client": text, "order": {"number": 1.5}}
    campaign.run("R1").update(remarks=text, weather=text, start="2026-10-25 02:30+01:00", end=None)
    for row in () if timed else chance.sample(campaign.weighings + campaign.steps, 8):
        row["time" if "stage" in row else "start"] = None
    campaign.overrides.append({"item": "F1", "step": "gross", "operator": "QM", "reason": text})
    store(lab, campaign.write())
    write_new_folder(out, exported_files(stored(lab)))
    assert json.loads(dustledger.evaluate(out).to_json()) == campaign.results()
    assert store(lab, out).counts == {}


def test_an_exported_cell_is_never_a_formula(sound, lab):
    campaign = sound("dbfz-tk03")
    campaign.run("R1")["remarks"] = "=1+1"
    store(lab, campaign.write())
    files = exported_files(stored(lab))
    assert b",'=1+1" in files["runs.csv"]
    assert b",-21," in files["steps.csv"]
