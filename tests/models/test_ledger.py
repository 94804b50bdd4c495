import hashlib
import json
import shutil
import sqlite3

import pytest
from alembic.autogenerate import compare_metadata
from alembic.migration import MigrationContext

from dustledger.errors import LabError
from dustledger.lab.campaigns import load_campaign
from dustledger.lab.verification import verify_lab
from dustledger.models.database import Database
from dustledger.models.tables import Base
from support.expected import EXAMPLE
from support.product import sql, store


@pytest.fixture(scope="module")
def intact(tmp_path_factory):
    lab = tmp_path_factory.mktemp("lab")
    store(lab, EXAMPLE)
    return lab


@pytest.fixture
def ledger(intact, tmp_path):
    return shutil.copytree(intact, tmp_path / "lab") / "ledger.sqlite"


def tamper(ledger, *statements):
    """As someone would who puts the guards back afterwards."""
    guards = sql(ledger, "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
    for statement in (
        *(f"DROP TRIGGER {name}" for name, _ in guards),
        *statements,
        *(text for _, text in guards),
    ):
        sql(ledger, statement)


@pytest.mark.parametrize(
    "statement",
    [
        "UPDATE events SET actor = 'x' WHERE seq = 5",
        "DELETE FROM events WHERE seq = 5",
        "DELETE FROM events",
        "INSERT OR REPLACE INTO events SELECT * FROM events WHERE seq = 5",
    ],
)
def test_the_database_itself_refuses_to_change_an_event(ledger, statement):
    with pytest.raises(sqlite3.IntegrityError, match="append-only"):
        sql(ledger, statement)


def test_anyone_can_recompute_the_chain_as_the_manual_describes_it(ledger):
    previous = "0" * 64
    for *fields, stored_hash in sql(ledger, "SELECT * FROM events ORDER BY seq"):
        assert fields[-1] == previous
        previous = hashlib.sha256(json.dumps(fields, separators=(",", ":")).encode()).hexdigest()
        assert previous == stored_hash


@pytest.mark.parametrize(
    ("statement", "fault"),
    [
        ("UPDATE events SET body = replace(body, '1', '2') WHERE seq = 120", "Event 120 (weighing"),
        ("UPDATE events SET actor = 'x' WHERE seq = 9", "Event 9 "),
        ("UPDATE events SET body = x'00ff' WHERE seq = 1", "Event 1 "),
        ("DELETE FROM events WHERE seq = 50", "missing between 49 and 51"),
        ("DELETE FROM events WHERE seq > 150", "ends at event 150"),
        ("DELETE FROM head", "not its head"),
        ("UPDATE codes SET item = 'F9' WHERE item = 'F104'", "table of codes"),
        (
            "UPDATE files SET content = content || ' '",
            "weighings.csv of EXAMPLE-2026-041 was changed",
        ),
        ("DELETE FROM files", "is missing"),
        ("INSERT INTO files VALUES ('0', x'00')", "No event accounts"),
    ],
)
def test_tampering_is_caught_and_located(ledger, statement, fault):
    assert verify_lab(Database(ledger.parent)).faults == []
    tamper(ledger, statement)
    assert fault in " ".join(verify_lab(Database(ledger.parent)).faults)


def test_a_guard_that_was_removed_is_reported(ledger):
    sql(ledger, "DROP TRIGGER events_no_delete")
    (fault,) = verify_lab(Database(ledger.parent)).faults
    assert "events_no_delete" in fault


def test_a_ledger_made_anew_is_caught_by_the_hash_in_a_report(intact, tmp_path, sound):
    known = verify_lab(Database(intact)).head.hash
    store(tmp_path / "forged", sound("plain").write())
    assert verify_lab(Database(intact), known).faults == []
    assert "made anew" in verify_lab(Database(tmp_path / "forged"), known).faults[0]


def test_a_changed_event_enters_no_report(ledger):
    tamper(ledger, "UPDATE events SET body = replace(body, '1', '2') WHERE seq = 120")
    with pytest.raises(LabError, match="event 120 was changed"):
        load_campaign(Database(ledger.parent), "EXAMPLE-2026-041")


def test_nothing_is_written_after_a_tail_that_was_cut_off(ledger):
    tamper(ledger, "DELETE FROM events WHERE seq > 150")
    with pytest.raises(LabError, match="last events are missing"):
        store(ledger.parent, EXAMPLE)


@pytest.mark.parametrize(
    ("content", "told"), [(b"", "holds no ledger"), (b"x" * 4096, "not a database")]
)
def test_a_ruined_file_is_not_taken_for_an_empty_lab(ledger, content, told):
    ledger.write_bytes(content)
    with pytest.raises(LabError, match=told):
        Database(ledger.parent)


def test_a_lab_from_a_newer_release_is_refused(ledger):
    sql(ledger, "UPDATE alembic_version SET version_num = '99'")
    with pytest.raises(LabError, match="newer dustledger"):
        Database(ledger.parent, create=True)


def test_the_migrations_make_the_tables_that_the_models_describe_and_commits_are_durable(intact):
    with Database(intact).reading() as connection:
        assert compare_metadata(MigrationContext.configure(connection), Base.metadata) == []
        assert connection.exec_driver_sql("PRAGMA journal_mode").scalar() == "wal"
        assert connection.exec_driver_sql("PRAGMA synchronous").scalar() == 2
