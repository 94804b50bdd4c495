import re
from itertools import islice

import pytest

from dustledger.importers.campaign_folder import read_campaign
from dustledger.lab.codes import candidate_codes
from dustledger.labels.label import Label, label_for
from dustledger.labels.sheet import label_sheets
from dustledger.labels.stock import STOCKS
from dustledger.labels.zpl import zpl_labels
from support.product import pdf_pages, scan_pdf


def labels(count, name="F1"):
    return [
        Label(code, name, ("Filter",))
        for code in islice(candidate_codes("C", "F", "filter"), count)
    ]


def test_one_label_more_than_a_sheet_holds_reads_back_at_203_dpi():
    printed = labels(41)
    pdf = label_sheets("C", printed)
    assert len(pdf_pages(pdf)) == 2
    assert sorted(code for code, _ in scan_pdf(pdf)) == sorted(label.code for label in printed)


def test_the_last_label_of_a_sheet_is_where_the_stock_has_it():
    printed = labels(40)
    centres = dict(scan_pdf(label_sheets("C", printed)))
    expected_mm = (8 + 3 * 48.5 + 10.1, 21.43 + 9 * 25.4 + 12.7)
    assert centres[printed[-1].code] == pytest.approx(expected_mm, abs=0.5)


@pytest.mark.parametrize("name", ["<img src=x>", "=1+1", "W" * 60])
def test_any_name_stays_text_and_leaves_the_code_readable(name):
    printed = labels(2, name)
    pdf = label_sheets("C", printed)
    assert name.replace(" ", "") in pdf_pages(pdf)[0].replace(" ", "")
    assert printed[0].code in pdf_pages(pdf)[0]
    assert len(scan_pdf(pdf)) == 2


def test_a_pieces_label_gives_piece_dish_date_and_project(sound):
    campaign = sound("dbfz-tk03")
    campaign.item("F1")["holder"] = "D7"
    records = read_campaign(campaign.write()).records
    lines = label_for(records, records.item["P12"], "P000000").lines
    assert lines == ("Piece 2 of F1 · D7", "R1 · 2026-05-07", "SYNTHETIC-1")


@pytest.mark.parametrize("name", STOCKS)
def test_every_stock_reads_back_when_a_label_runs_onto_the_next_page(name):
    stock, printed = STOCKS[name], labels(2)
    pdf = label_sheets("C", printed, stock, start=stock.per_page)
    assert [code for code, _ in scan_pdf(pdf)] == [label.code for label in printed]
    assert len(pdf_pages(pdf)) == 2


def test_a_used_sheet_with_unequal_margins_and_a_print_offset_is_hit_within_half_a_millimetre():
    printed = labels(41)
    pdf = label_sheets("C", printed, STOCKS["zweckform-l6009"], start=8, offset_mm=(-1.5, 2))
    centres = dict(scan_pdf(pdf))
    for label, row in ((printed[0], 1), (printed[-1], 11)):
        expected_mm = (9.75 + 3 * 48.26 + 10.1 - 1.5, 21.41 + (row + 0.5) * 21.17 + 2)
        assert centres[label.code] == pytest.approx(expected_mm, abs=0.5)


@pytest.mark.parametrize("dpi", [203, 300])
def test_a_name_cannot_become_a_zpl_command(dpi):
    (label,) = labels(1, "Mü^XZ~JR_\\&\n")
    job = zpl_labels([label], STOCKS["zebra-51x25"], dpi).decode()
    assert re.findall(r"\^FD(.*?)\^FS", job) == [
        f"HA,{label.code}",
        "M_C3_BC_5EXZ_7EJR_5F_5C_26",
        label.code,
        "Filter",
    ]
    assert job.count("^XA") == 1
    assert job.count("^XZ") == 1
    assert job.count("^FH^FD") == 3
    assert job.count("~") == 0
