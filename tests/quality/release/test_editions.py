"""A report verifies for good, under the edition of the rules that made it.

`reports/` holds synthetic reports as earlier releases made them. Never make them anew. If one fails
here, a change to the rules needs a new edition, or a change to the layout needs `printed_pages`.
"""

import io
import json
from pathlib import Path

import pytest
from pypdf import PdfReader, PdfWriter
from pypdf.annotations import FreeText

from dustledger import __version__
from dustledger.lab.state.stored_campaign import load_campaign
from dustledger.language.current import use_language
from dustledger.methods.editions import CURRENT, EDITIONS
from dustledger.methods.evaluation import evaluate
from dustledger.models.database import Database
from dustledger.quality.release.report_check import check_report
from dustledger.reports import measuring_report as reporting
from support.expected import EXAMPLE
from support.product import NOW, in_process, pdf_pages, store

pytestmark = pytest.mark.slow

REPORTS = Path(__file__).parent / "reports"
GUARD_BAND = REPORTS / "edition-1" / "guard-band-released.pdf"


def test_every_earlier_edition_has_its_reports():
    earlier = {f"edition-{number}" for number in EDITIONS if number != CURRENT.number}
    assert earlier <= {folder.name for folder in REPORTS.iterdir()}


@pytest.mark.parametrize("report", sorted(REPORTS.glob("*/*.pdf")), ids=lambda path: path.stem)
def test_an_untouched_report_of_an_earlier_release_verifies(report):
    found = check_report(report.read_bytes())
    assert found.faults == []
    assert f"edition-{found.edition}" == report.parent.name
    assert found.figures > 20
    if not report.stem.startswith("format-2"):
        assert [line for line in found.not_checked if line.startswith("Its findings")] == []


def test_the_tables_of_an_earlier_draft_are_checked_in_their_former_wording():
    found = check_report((REPORTS / "edition-1" / "german-draft.pdf").read_bytes())
    # Only the parts whose content has changed since are left out.
    assert found.not_checked[1].endswith(": scatter, procedure, limits, blanks and budget shares.")


@pytest.mark.parametrize(
    ("name", "said"),
    [
        ("guard-band-released", "16.89 ± 0.78 mg/m³, where the report has 16.89 ± 0.41"),
        ("guard-band-released", "“Limit not shown to be met”, where the report has “Limit met”"),
        ("diluted-blank-released", "These runs would be invalid: R1 and R2"),
        ("high-blank-draft", "These runs would be valid: R1 and R2"),
        ("slips-released", "litres given as m³"),
    ],
)
def test_what_todays_rules_would_say_differently_is_named(name, said):
    found = check_report((REPORTS / "edition-1" / f"{name}.pdf").read_bytes())
    assert said in " ".join(found.differs_today)


def test_verify_gives_its_answers_apart_and_exits_with_0():
    told, as_json = (in_process("verify", GUARD_BAND, *more) for more in ((), ("--json",)))
    found = json.loads(as_json.stdout)
    assert told.returncode == 0
    assert as_json.returncode == 0
    assert found["intact"] is True
    for answer in ("as it was signed", "under edition 1", "Today's rules", "Not checked"):
        assert answer in told.stdout
    assert all(line in told.stdout for line in found["differs_today"] + found["not_checked"])
    assert found["differs_today"]


def with_files(pdf, change):
    reader, writer, file = PdfReader(io.BytesIO(pdf)), PdfWriter(), io.BytesIO()
    writer.append_pages_from_reader(reader)
    for name, (content,) in reader.attachments.items():
        writer.add_attachment(name, change(name, content))
    writer.write(file)
    return file.getvalue()


def edited(pdf, file, old, new):
    def change(name, content):
        assert name != file or old in content
        return content.replace(old, new) if name == file else content

    return with_files(pdf, change)


@pytest.fixture(scope="module")
def drafted(tmp_path_factory):
    """The example's draft, and what it was rendered from."""
    lab, parts = tmp_path_factory.mktemp("lab"), []
    store(lab, EXAMPLE)
    stored, render = load_campaign(Database(lab), "EXAMPLE-2026-041"), reporting.render_pdf
    with pytest.MonkeyPatch.context() as patch, use_language("en"):
        patch.setattr(reporting, "render_pdf", lambda *given: parts.extend(given) or render(*given))
        return reporting.measuring_report(evaluate(stored.records), stored, NOW), *parts


def test_a_draft_names_its_edition_and_has_nothing_that_differs_today(drafted):
    pdf, _, files = drafted
    found = check_report(pdf)
    assert found.faults == []
    assert found.differs_today == []
    assert found.edition == CURRENT.number
    assert json.loads(files["results.json"])["summary"]["edition"] == CURRENT.number
    assert f"edition {CURRENT.number} of dustledger’s rules" in " ".join(pdf_pages(pdf))
    assert not [line for line in found.not_checked if "of the pages" in line]


PRINT_EDITS = {
    "Limit: 20 mg/m³": "Limit: 25 mg/m³",
    "referred to 13 %": "referred to 11 %",
    ">412.9547<": ">412.9847<",
    ">16.89 <": ">16.39 <",
}


@pytest.mark.parametrize("version", [None, "9.9.9"])
def test_each_edit_to_a_drafts_pages_fails_whichever_release_it_names(drafted, version):
    _, html, files = drafted
    edits = PRINT_EDITS | ({} if version else {">failed<": ">passed<", "Example client": "Other"})
    for old, new in edits.items():
        assert old in html
        html = html.replace(old, new, 1)
    manifest = json.loads(files["ledger.json"]) | ({"version": version} if version else {})
    pdf = reporting.render_pdf(html, files | {"ledger.json": json.dumps(manifest).encode()})
    faults = check_report(pdf).faults
    assert len(faults) == len(edits)
    assert all(any(figure in f for f in faults) for figure in ("20", "13", "412.9547", "16.89"))


@pytest.mark.parametrize("is_old", [False, True])
@pytest.mark.parametrize(
    ("file", "old", "new"),
    [
        ("campaign.toml", b"reference_o2_pct = 13", b"reference_o2_pct = 11"),
        ("runs.csv", b"412.3180,412.9547", b"411.3180,411.9547"),
        ("runs.csv", b",fail,", b",pass,"),
    ],
)
def test_an_edit_to_a_drafts_records_fails_in_any_edition(drafted, is_old, file, old, new):
    pdf = (GUARD_BAND.parent / "guard-band-draft.pdf").read_bytes() if is_old else drafted[0]
    assert check_report(edited(pdf, file, old, new)).faults


def test_another_decision_rule_in_an_old_drafts_records_fails():
    pdf = (GUARD_BAND.parent / "guard-band-draft.pdf").read_bytes()
    pdf = with_files(pdf, lambda _, text: text.replace(b"guard-band", b"simple"))
    assert "Simple acceptance" in " ".join(check_report(pdf).faults)


def test_a_note_laid_over_a_drafts_result_fails(drafted):
    writer, file = PdfWriter(clone_from=io.BytesIO(drafted[0])), io.BytesIO()
    writer.add_annotation(0, FreeText(text="9.89", rect=(66, 560, 128, 590)))
    writer.write(file)
    assert check_report(file.getvalue()).faults == ["Notes or shapes were added to its pages."]


def test_a_draft_cannot_pass_for_one_of_another_edition(drafted):
    for number in (b"1", b"99"):
        pdf = edited(drafted[0], "ledger.json", b'"edition": 2', b'"edition": ' + number)
        assert "two different editions" in check_report(pdf).faults[0]


def test_a_report_of_a_later_edition_is_said_not_to_be_recomputed(drafted):
    pdf = with_files(drafted[0], lambda _, text: text.replace(b'"edition": 2', b'"edition": 99'))
    assert check_report(pdf).faults == ["The dustledger version that it names has no edition 99."]
    found = check_report(edited(pdf, "ledger.json", __version__.encode(), b"9.9.9"))
    assert found.faults == []
    assert found.figures == 0
    assert "Use a newer dustledger" in " ".join(found.not_checked)


def test_a_draft_with_text_that_cannot_be_read_out_is_not_called_false(example, tmp_path):
    campaign = example("plain")
    campaign.settings["client"] = "שלום \U0010fffd"
    store(tmp_path / "lab", campaign.write())
    stored = load_campaign(Database(tmp_path / "lab"), campaign.settings["id"])
    found = check_report(reporting.measuring_report(evaluate(stored.records), stored, NOW))
    assert found.faults == []
    assert "pages" in found.not_checked[1]
