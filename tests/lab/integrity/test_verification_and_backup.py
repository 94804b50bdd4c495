"""Tampering, with the database's guards removed by hand; and backups."""

import threading
import zipfile
from contextlib import closing

import pytest
from filelock import FileLock

from dustledger.errors import InputError, LabError
from dustledger.lab.bench import notes
from dustledger.lab.integrity.backup import back_up, restore
from dustledger.lab.integrity.verification import verify_lab
from dustledger.lab.state.lab import Lab
from dustledger.models.database import Database
from dustledger.models.tables import Base
from dustledger.quality.monitoring.jobs import run_job
from support.bench import CAMPAIGN, Room
from support.product import NOW, ON_BOTH, ON_SQLITE, dustledger, in_process, sql, tamper
from support.web import signed_in

pytestmark = pytest.mark.slow

CUT = (
    "DELETE FROM events WHERE seq > (SELECT max(seq) - 2 FROM events)",
    "UPDATE head SET (seq, hash) = (SELECT seq, hash FROM events ORDER BY seq DESC LIMIT 1)",
)
TAMPERING = {
    "events": ("UPDATE events SET body = replace(body, '150.00', '150.10')", "(weighing 'F1' of"),
    "head": ("UPDATE head SET hash = 'x'", "which is not its head"),
    "codes": ("UPDATE codes SET item = 'F9'", "table of codes"),
    "files": (
        "UPDATE files SET content = substr(content, 2)",
        f"report {CAMPAIGN}/1 of {CAMPAIGN} was changed",
    ),
    "standings": ("UPDATE standings SET task = 'bake'", f"disagree about F1 of {CAMPAIGN}"),
    "requests": ("UPDATE requests SET first_event = 1", "table of requests"),
    "outbox": ("UPDATE outbox SET campaign = 'x'", "The outbox and the events disagree"),
    "secrets": (
        "UPDATE secrets SET hash = (SELECT hash FROM secrets WHERE purpose = 'pin' LIMIT 1)",
        "the password of administrator",
    ),
    "keys": ("UPDATE keys SET account = 'administrator'", "a key (password) of administrator"),
    "a deleted event": ("DELETE FROM events WHERE kind = 'sitting'", "Events are missing between"),
}


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    with closing(Room(tmp_path_factory.mktemp("lab"))) as room:
        signed_in(room, "auditor")
        room.register("plain").weigh("F1", "150.00")
        room.finish().release()
    return room.folder


@pytest.fixture
def lab(original, copy_of):
    return copy_of(original)


def test_every_table_but_the_count_of_wrong_tries_has_its_case(lab):
    assert set(Base.metadata.tables) - set(TAMPERING) == {"attempts"}
    assert tamper(lab) == []


@ON_BOTH
@pytest.mark.parametrize(("statement", "located"), TAMPERING.values(), ids=TAMPERING)
def test_a_change_is_caught_and_located(lab, statement, located):
    assert any(located in fault for fault in tamper(lab, statement))


def test_a_tail_that_was_cut_off_with_care_is_shown_by_the_checkpoint(lab, tmp_path):
    (last,) = sql(lab, "SELECT max(seq) FROM events")[0]
    careful = (
        *CUT,
        "DELETE FROM files",
        "DELETE FROM outbox",
        f"DELETE FROM requests WHERE last_event = {last}",
    )
    (fault,) = tamper(lab, *careful)
    assert fault.endswith(f"has event {last}, but the chain ends at event {last - 2}.")

    (lab / "checkpoints.txt").rename(tmp_path / "kept-elsewhere.txt")
    assert in_process("verify", "--lab", lab).returncode == 0
    assert (
        in_process(
            "verify", "--lab", lab, "--checkpoints", tmp_path / "kept-elsewhere.txt"
        ).returncode
        == 1
    )


@ON_BOTH
def test_standings_that_a_night_has_vouched_for_are_still_watched(lab):
    with Lab(lab) as opened:
        assert run_job(opened, "integrity").failures == []
    assert sql(lab, "SELECT count(*) FROM events WHERE kind = 'standings'") == [(1,)]
    assert tamper(lab) == []
    statement, located = TAMPERING["standings"]
    assert any(located in fault for fault in tamper(lab, statement))


def test_a_checkpoint_cannot_be_rewritten_without_the_key(lab):
    number, rest = (lab / "checkpoints.txt").read_text().split(" ", 1)
    (lab / "checkpoints.txt").write_text(f"{int(number) - 2} {rest}")
    assert tamper(lab) == ["Line 1 of checkpoints.txt is not a valid checkpoint."]


def test_a_lost_key_is_not_quietly_replaced(lab, tmp_path):
    (lab / "signing-key.pem").unlink()
    with pytest.raises(LabError, match="Put it back from a backup"):
        back_up(Database(lab), tmp_path / "lab.zip", NOW)
    assert "is missing or damaged" in tamper(lab)[0]


def _overwrite_a_page(lab):
    sql(lab, "PRAGMA wal_checkpoint(TRUNCATE)")
    ((page,),) = sql(lab, "SELECT rootpage FROM sqlite_master WHERE name = 'head'")
    ((size,),) = sql(lab, "PRAGMA page_size")
    with (lab / "ledger.sqlite").open("r+b") as file:
        file.seek((page - 1) * size)
        file.write(b"\xff" * size)


DAMAGE = {
    "a changed event": lambda lab: tamper(lab, TAMPERING["events"][0]),
    "a tail cut off": lambda lab: tamper(lab, *CUT),
    "a lost key": lambda lab: (lab / "signing-key.pem").unlink(),
    "a broken page": _overwrite_a_page,
}


@ON_SQLITE
@pytest.mark.parametrize("damage", DAMAGE.values(), ids=DAMAGE)
def test_a_damaged_lab_is_backed_up_and_the_command_fails(lab, tmp_path, damage):
    damage(lab)
    done = in_process("backup", "--lab", lab, "--out", tmp_path / "lab.zip")
    assert done.returncode == 1
    assert "was written, but it FAILED" in done.stderr
    with zipfile.ZipFile(tmp_path / "lab.zip") as archive:
        assert "ledger.sqlite" in archive.namelist()


@ON_BOTH
def test_a_ledger_with_a_gap_is_still_backed_up(lab, tmp_path):
    tamper(lab, TAMPERING["a deleted event"][0])
    done = in_process("backup", "--lab", lab, "--out", tmp_path / "lab.zip")
    assert done.returncode == 1
    assert "Events are missing between" in done.stderr
    assert zipfile.is_zipfile(tmp_path / "lab.zip")


@pytest.mark.parametrize("damage", ["a changed event", "a lost key"])
def test_the_nightly_backup_of_a_damaged_lab_is_kept_and_named(lab, damage):
    DAMAGE[damage](lab)
    with Lab(lab) as opened:
        (failure,) = run_job(opened, "backup").failures
    (kept,) = lab.glob("backups/nightly-*")
    assert kept.suffix == ".failed"
    assert kept.name in failure


@ON_BOTH
def test_a_swapped_report_is_not_handed_out(room):
    number = room.register("plain").finish().release()
    sql(room.folder, "UPDATE files SET content = substr(content, 1, 5)")
    with pytest.raises(LabError, match="was changed"):
        room.report(number)


@ON_BOTH
def test_a_backup_made_while_people_work_is_whole(room, tmp_path):
    code, busy = room.register("plain").code("F1"), True

    def work():
        while busy:
            with room.transaction() as work:
                notes.add_note(work, work.item(code), "synthetic")

    worker = threading.Thread(target=work)
    worker.start()
    try:
        heads = [back_up(room.lab.database, tmp_path / f"{n}.zip", NOW) for n in range(3)]
    finally:
        busy = False
        worker.join()
    assert heads[0].seq < room.events()
    for number, head in enumerate(heads):
        assert restore(tmp_path / f"{number}.zip", tmp_path / f"lab{number}", False, NOW) == (
            head,
            None,
        )


def test_restoring_onto_a_lab_is_refused_unless_forced_and_the_old_lab_is_kept(lab, room, tmp_path):
    file = tmp_path / "lab.zip"
    assert dustledger("backup", "--lab", lab, "--out", file).returncode == 0
    assert in_process("backup", "--lab", lab, "--out", file).returncode == 2
    events = room.events()
    room.close()
    assert in_process("restore", file, "--lab", room.folder).returncode == 2
    with FileLock(room.folder / "serve.lock"):
        assert "being served" in in_process("restore", file, "--lab", room.folder, "--force").stderr
    assert dustledger("restore", file, "--lab", room.folder, "--force").returncode == 0
    (aside,) = room.folder.glob("replaced-*")
    restored, old, source = (verify_lab(Database(folder)) for folder in (room.folder, aside, lab))
    assert restored.faults == []
    assert restored.head == source.head
    assert old.faults == []
    assert old.head.seq == events
    assert (room.folder / "signing-key.pem").read_bytes() == (lab / "signing-key.pem").read_bytes()


def test_a_backup_that_was_changed_or_cut_short_replaces_nothing(lab, tmp_path):
    good, changed, short = (tmp_path / name for name in ("good.zip", "changed.zip", "short.zip"))
    head = back_up(Database(lab), good, NOW)
    short.write_bytes(good.read_bytes()[:-100])
    with zipfile.ZipFile(good) as source, zipfile.ZipFile(changed, "w") as target:
        for name in source.namelist():
            target.writestr(name, source.read(name).replace(b'"150.00"', b'"150.10"'))
    with pytest.raises(LabError, match="FAILED verification"):
        restore(changed, lab, True, NOW)
    with pytest.raises(InputError, match="not a complete backup"):
        restore(short, lab, True, NOW)
    assert verify_lab(Database(lab)).head == head
    assert list(lab.glob("replaced-*")) == []


@ON_BOTH
def test_years_of_the_labs_own_events_are_replayed_to_the_last(room):
    with room.transaction() as work:
        for number in range(2100):
            work.write(None, ("job", "ran"), "due", {"summary": str(number)})
    with Lab(room.folder) as again, again.read() as view:
        assert view.state.seq == room.events()
        assert view.state.job_runs["due"].summary == "2099"
