"""`serve` with SQLite, on a small disk of its own and with a clock that can be set."""

import json
import os
import subprocess
import sys
from contextlib import closing, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

import pytest

from support.bench import Room
from support.product import COMMAND
from support.served import Served, eventually, part_in
from support.weighers import Api, Weighing

_LAST = "SELECT recorded_at FROM events ORDER BY seq DESC LIMIT 1"
_QUERY = """
import json, sqlite3, sys
print(json.dumps(sqlite3.connect(sys.argv[1]).execute(sys.argv[2]).fetchall()))
"""
# Each of the server's processes begins with this.
_FOLLOW_THE_CLOCK = """
import pathlib, threading, time, time_machine
def ahead_s():
    return int(pathlib.Path({file!r}).read_text())
def follow(set_s):
    while ahead_s() == set_s:
        time.sleep(0.2)
    clock.shift(ahead_s() - set_s)
at_first_s = ahead_s()
clock = time_machine.travel(time.time() + at_first_s).start()
threading.Thread(target=follow, args=[at_first_s], daemon=True).start()
"""


class Machine:
    """Its disk is mounted in a namespace, where the system lets a user make one."""

    def __init__(self, folder):
        self.lab, self._clock = folder / "disk", folder / "clock"
        self.lab.mkdir()
        with closing(Room(folder / "lab")) as room:
            room.keep_the_jobs_quiet()
            self.api = Api(room)
            self.weighings = {
                name: Weighing(self.api, room, name) for name in ("KILLED", "FULL", "CLOCK")
            }
        self.has_own_disk = subprocess.run("unshare -rm true", shell=True).returncode == 0
        mount = f"mount -t tmpfs -o size=96m none '{self.lab}' &&" * self.has_own_disk
        start = f"""{mount} cp -r '{room.folder}'/. '{self.lab}' && exec "$@" """
        within = [*["unshare", "-rm"] * self.has_own_disk, "sh", "-c", start, "sh"]
        self.set_clock(hours_ahead=2)
        usual = Path(os.environ["PYTHONPATH"], "sitecustomize.py").read_text()
        (folder / "sitecustomize.py").write_text(
            usual + _FOLLOW_THE_CLOCK.format(file=str(self._clock))
        )
        faked = {"PYTHONPATH": str(folder)}
        self.served = Served(self.lab, within=within, env=os.environ | faked)
        self.api.url, pid = self.served.url, self.served.process.pid
        self.files = Path(f"/proc/{pid}/root{self.lab}")
        self._enter = [
            "nsenter",
            f"-t{pid}",
            "-U",
            "-m",
            "--preserve-credentials",
        ] * self.has_own_disk

    def set_clock(self, hours_ahead):
        (new := self._clock.with_suffix(".new")).write_text(str(3600 * hours_ahead))
        new.replace(self._clock)

    def run(self, *command):
        done = subprocess.run([*self._enter, *command], capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout

    def sql(self, query):
        return json.loads(self.run(sys.executable, "-c", _QUERY, self.lab / "ledger.sqlite", query))

    def wait_for_the_flow_of(self, weighing):
        begun = f"campaign = '{weighing.campaign}' AND reported IS NOT NULL"
        eventually(lambda: self.sql(f"SELECT batch FROM outbox WHERE {begun}"))

    def check(self, weighing):
        weighing.check(self.sql)
        assert "intact" in self.run(COMMAND, "verify", "--lab", self.lab)


@pytest.fixture(scope="module")
def machine(tmp_path_factory, started_before):
    folder = tmp_path_factory.mktemp("machine")
    started_before(folder / "lab/prefect")
    made = Machine(folder)
    with made.served:
        yield made


def test_the_web_process_is_killed(machine):
    with machine.weighings["KILLED"].going_on() as weighing:
        web = part_in(machine.files / "serve.log", "The web app")
        weighing.in_mid_work()
        web.kill()
    machine.check(weighing)
    assert part_in(machine.files / "serve.log", "The web app") != web


def test_the_disk_is_full(machine):
    if not machine.has_own_disk:
        pytest.skip("this system lets no user mount a disk of their own")
    filler, api = machine.files / "filler", machine.api
    with machine.weighings["FULL"].going_on() as weighing:
        machine.wait_for_the_flow_of(weighing)
        # Or the next readings would fit into room that the write-ahead log has already.
        eventually(lambda: machine.sql("PRAGMA wal_checkpoint(TRUNCATE)")[0][0] == 0)
        with suppress(OSError), filler.open("wb", buffering=0) as file:
            while True:
                file.write(bytes(2**16))
        weighing.be_refused(times=21)
        assert all("disk is full" in refusal for refusal in api.refusals), api.refusals
        assert api.send("GET", "/api/board").status_code == 200
        filler.unlink()
    machine.check(weighing)


def test_the_clock_is_set_back(machine):
    api = machine.api
    with machine.weighings["CLOCK"].going_on() as weighing:
        machine.wait_for_the_flow_of(weighing)
        prefect = part_in(machine.files / "serve.log", "Prefect")
        machine.set_clock(hours_ahead=0)
        eventually(lambda: not prefect.is_running())

        def last_time():
            api.store("/sittings", balance=api.balance)
            return datetime.fromisoformat(machine.sql(_LAST)[0][0])

        eventually(lambda: last_time() < datetime.now(UTC) + timedelta(minutes=1))
        again = {"code": weighing.codes["F1-front"], "typed": "141.00 mg", "again": True}
        refused = api.send("POST", "/api/readings", json={**again, "balance": api.balance})
        assert refused.status_code == 409
        assert "Check the clock" in refused.text
    machine.check(weighing)
