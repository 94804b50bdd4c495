"""A lab that issued reports of edition 1, opened by this release."""

import re
from contextlib import contextmanager
from pathlib import Path
from types import SimpleNamespace

import pytest

from dustledger.lab.state.lab import Lab
from dustledger.quality.release.report_check import check_report
from dustledger.reports.drafts import store_draft
from support.product import ledger_from_dump, pdf_pages
from support.web import signed_in

pytestmark = pytest.mark.slow

LAB = Path(__file__).parent / "reports" / "edition-1" / "lab.sql"


@contextmanager
def opened(folder):
    """It has a report of a single run, and one of the example against a limit of 17.5 mg/m³."""
    ledger_from_dump(folder, LAB)
    with Lab(folder) as lab:
        yield SimpleNamespace(lab=lab, folder=folder)


@pytest.fixture(scope="module")
def upgraded(tmp_path_factory):
    with opened(tmp_path_factory.mktemp("lab")) as lab:
        yield lab


@pytest.fixture(scope="module")
def manager(upgraded):
    return signed_in(upgraded, "quality-manager")


def report_of(manager, campaign):
    (report,) = manager.get(f"/api/releases/{campaign}").json()["state"]["reports"]
    return report


def test_the_quality_manager_sees_which_reports_would_now_read_differently(manager):
    changes, page = report_of(manager, "GUARD-BAND")["affected_by"], manager.get("/quality").text
    assert "16.89 ± 0.78 mg/m³, where the report has 16.89 ± 0.41" in " ".join(changes)
    assert "“Limit not shown to be met”, where the report has “Limit met”" in " ".join(changes)
    assert all(change in page for change in changes)
    assert report_of(manager, "SYNTHETIC-1")["affected_by"] == []
    assert "GUARD-BAND/1" in page
    assert "SYNTHETIC-1/1" not in page


def test_the_figures_behind_a_released_report_stay_as_issued(manager):
    as_of = report_of(manager, "GUARD-BAND")["as_of"]
    for path in ("/api/figures/GUARD-BAND", "/figures/GUARD-BAND"):
        issued, today = manager.get(path, params={"as_of": as_of}).text, manager.get(path).text
        for said, expanded_mg_m3, verdict in (
            (issued, "0.4", "Limit met"),
            (today, "0.77657", "Limit not shown to be met"),
        ):
            assert re.search(r"U \(k = 2\).*?(\d\.\d+)", said, re.S)[1].startswith(expanded_mg_m3)
            assert verdict in said
    found = check_report(manager.get("/api/released/GUARD-BAND/1").content)
    assert found.faults == []
    assert found.edition == 1


def test_a_draft_that_the_last_release_left_is_not_served(upgraded, manager):
    with upgraded.lab.read() as view:
        stored = view.campaign("GUARD-BAND")
    kept = store_draft(upgraded.folder, stored, [], {"report.pdf": b"of edition 1"})
    (kept / "as-of.txt").write_text(stored.head.hash)
    assert "16.89 ± 0.78" in pdf_pages(manager.get("/api/reports/GUARD-BAND").content)[0]


def test_a_report_whose_verdict_has_changed_is_listed_first(tmp_path):
    with opened(tmp_path) as other:
        manager = signed_in(other, "quality-manager")
        for campaign, limit_mg_m3 in (("GUARD-BAND", "20"), ("SYNTHETIC-1", "1")):
            change = {"fields": {"limit_mg_m3": limit_mg_m3}, "reason": "misread"}
            assert manager.patch(f"/api/campaigns/{campaign}", json=change).is_success
        affected = manager.get("/api/quality").json()["affected_reports"]
    assert [report["number"] for report in affected] == ["SYNTHETIC-1/1", "GUARD-BAND/1"]


def test_saving_the_particulars_with_the_new_fields_empty_affects_no_report(tmp_path):
    empty = dict.fromkeys(("random_uncertainty.volume_pct", "reference_value_mg_m3"), "")
    with opened(tmp_path) as other:
        manager = signed_in(other, "quality-manager")
        assert manager.patch("/api/campaigns/SYNTHETIC-1", json={"fields": empty}).is_success
        assert report_of(manager, "SYNTHETIC-1")["affected_by"] == []
