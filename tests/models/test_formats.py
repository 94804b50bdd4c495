"""Every release opens what an earlier one stored."""

import sqlite3
from contextlib import closing
from pathlib import Path

import pytest

from dustledger.lab.campaigns import load_campaign
from dustledger.lab.verification import verify_lab
from dustledger.methods.evaluation import evaluate
from dustledger.models.database import Database


def test_a_lab_of_format_1_opens_whole(tmp_path):
    dump = (Path(__file__).parent / "formats" / "1.sql").read_text(encoding="utf-8")
    with closing(sqlite3.connect(tmp_path / "ledger.sqlite")) as connection:
        connection.executescript(dump)
    assert verify_lab(Database(tmp_path)).faults == []
    stored = load_campaign(Database(tmp_path), "SYNTHETIC-1")
    records = stored.records
    assert [
        len(t) for t in (records.items, records.steps, records.weighings, records.overrides)
    ] == [6, 11, 11, 1]
    assert (records.campaign.client, records.campaign.model_extra) == (
        "Synthetic client, Müllerstraße",
        {"order": 7},
    )
    assert records.run["R1"].extra == {"weather": "fog"}
    assert [(c.change.verb, c.reason) for c in stored.corrections] == [
        ("corrected", "misread"),
        ("withdrawn", "misread"),
    ]
    assert (len(stored.codes), stored.prints) == (6, {"P11": 1})
    evaluation = evaluate(records)
    assert evaluation.findings == []
    assert evaluation.mean_mg_m3.nominal_value == pytest.approx(6.99 / 0.6 * 10 * 8 / 8.5)
