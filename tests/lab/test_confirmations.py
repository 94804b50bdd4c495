"""A value in doubt withholds the verdict until it is corrected, or confirmed with a reason."""

import io
import zipfile

import pytest

import dustledger
from dustledger.errors import InputError
from dustledger.importers.campaign_folder import read_campaign
from dustledger.lab.state.stored_campaign import load_campaign
from dustledger.methods.evaluation import evaluate
from dustledger.models.database import Database
from dustledger.quality.release.report_check import check_report
from dustledger.reports.measuring_report import measuring_report
from support.bench import CAMPAIGN
from support.product import NOW, pdf_pages, store
from support.web import signed_in

pytestmark = pytest.mark.slow

REASON = "A large pump was used <b>on purpose</b>."
DOUBTED = {"campaign": CAMPAIGN, "value": "R1 flow_m3_h 40", "reason": REASON}


@pytest.fixture
def technician(room):
    """The run of half an hour has 20 m³, which is more than a pump draws."""
    room.register("plain").weigh("F1", "150.00")
    room.sample()
    room.weigh("F1", "156.00")
    client = signed_in(room, "technician")
    set_volume(client, "20")
    return client


def set_volume(client, volume_m3):
    fields = {"run": "R1", "volume_stp_m3": volume_m3, "velocity_m_s": ""}
    answer = client.post(
        "/api/runs", json={"campaign": CAMPAIGN, "fields": fields, "reason": "reread"}
    )
    assert answer.is_success, answer.text


def conforms(client):
    return client.get(f"/api/results/{CAMPAIGN}").json()["summary"]["conforms"]


def test_a_confirmation_gives_the_verdict_back_until_it_is_withdrawn(technician):
    assert conforms(technician) is None
    assert 'value="R1 flow_m3_h 40"' in technician.get(f"/campaigns/{CAMPAIGN}").text
    assert technician.post("/api/confirmations", json=DOUBTED).is_success
    assert conforms(technician) is True
    assert "&lt;b&gt;on purpose" in technician.get(f"/campaigns/{CAMPAIGN}").text
    assert technician.post("/api/confirmations/withdrawal", json=DOUBTED).is_success
    assert conforms(technician) is None


def test_a_confirmation_does_not_cover_a_value_that_is_changed_later(technician):
    technician.post("/api/confirmations", json=DOUBTED)
    set_volume(technician, "200")
    assert conforms(technician) is None


@pytest.mark.parametrize(
    ("path", "change", "said"),
    [
        ("", {"reason": " "}, "Give a reason"),
        ("", {"value": "R1 flow_m3_h 400"}, "No record contradicts"),
        ("/withdrawal", {}, "has not been confirmed"),
    ],
)
def test_what_cannot_be_confirmed_is_refused_and_nothing_is_stored(
    room, technician, path, change, said
):
    before = room.events()
    answer = technician.post(f"/api/confirmations{path}", json=DOUBTED | change)
    assert answer.is_client_error
    assert said in answer.text
    assert room.events() == before


def test_a_release_needs_the_confirmation_and_prints_it(room, technician):
    with pytest.raises(InputError, match="a statement"):
        room.release()
    technician.post("/api/confirmations", json=DOUBTED)
    report = room.report(room.release())
    pages = pdf_pages(report)
    assert "Limit met" in pages[0]
    assert "confirmed with a reason: 1" in pages[0]
    assert REASON in " ".join(pages)
    assert check_report(report).faults == []
    audit = signed_in(room, "auditor").get("/api/audit", params={"campaign": CAMPAIGN})
    assert "Confirmed values" in " ".join(pdf_pages(audit.content))


def test_an_export_carries_the_confirmation_into_another_lab(technician, tmp_path):
    technician.post("/api/confirmations", json=DOUBTED)
    with zipfile.ZipFile(io.BytesIO(technician.get(f"/api/exports/{CAMPAIGN}").content)) as export:
        export.extractall(tmp_path / "export")
    (confirmations,) = (tmp_path / "export").rglob("confirmations.csv")
    assert '"conforms": true' in dustledger.evaluate(confirmations.parent).to_json()
    store(tmp_path / "other", confirmations.parent)


def test_unknown_keys_are_doubted_alike_in_files_in_the_ledger_and_in_a_report(example, tmp_path):
    campaign = example("pellet-boiler")
    campaign.settings |= {"uncertainty": {"volume_percent": 6.5}, "unsicherheit": {"o2": 0.10}}
    from_files = evaluate(read_campaign(campaign.write()).records)
    store(tmp_path / "lab", campaign.folder)
    stored = load_campaign(Database(tmp_path / "lab"), campaign.settings["id"])
    evaluation = evaluate(stored.records)
    for one in (from_files, evaluation):
        doubted = {found.value for found in one.contradictions}
        assert doubted == {"uncertainty.volume_percent 6.5", "unsicherheit o2 = 0.1"}
    assert check_report(measuring_report(evaluation, stored, NOW)).faults == []
