"""These benches weigh over HTTP while something breaks, and send again what got no answer."""

import json
import random
import secrets
import threading
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import httpx2

from dustledger.lab.access import keys
from dustledger.lab.bench import placing, registering
from support.served import HTTP, eventually

# Each bench weighs so many items before the fault, as many during it, and as many after it.
_BENCHES, _IN_A_ROW = 3, 4
# A run has two filters and a probe.
_RUNS = _BENCHES * _IN_A_ROW


class Api:
    """This client sends typed readings to the API. Make it while the room is still open."""

    def __init__(self, room):
        self.balance = room.add("balance", "B2", protocol="hand", readability_mg="0.01").code
        with room.transaction() as work:
            self._headers = {"Authorization": f"Bearer {keys.issue_key(work, 'token', 'benches')}"}
        self.url, self.refusals = None, []

    def send(self, method, path, url=None, headers=None, **content):
        headers = self._headers | (headers or {})
        return HTTP.request(method, f"{url or self.url}{path}", headers=headers, **content)

    def store(self, path, **body):
        key = {"Idempotency-Key": secrets.token_hex()}

        def answer():
            try:
                answer = self.send("POST", f"/api{path}", headers=key, json=body)
            except httpx2.TransportError as error:
                return self.refusals.append(repr(error))
            if answer.status_code == 503:
                return self.refusals.append(answer.json()["message"])
            assert answer.status_code == 200, answer.text
            return answer.json()

        return eventually(answer)


class Weighing:
    """Several benches tare one campaign, whose items have been in the desiccator for a day."""

    def __init__(self, api, room, campaign, runs=_RUNS):
        self.api, self.campaign, self.acknowledged = api, campaign, []
        self._may_begin, self._is_over = threading.Event(), threading.Event()
        room.later(hours=-25)
        with room.transaction() as work:
            stored = registering.register_campaign(work, campaign, "dilution-tunnel", {}, runs, 1)
            self.codes = stored.codes
            (desiccator,) = work.state.in_use("desiccator")
            placing.put(work, work.items(list(self.codes.values())), desiccator, with_tray=False)
        room.later(hours=25)

    @contextmanager
    def going_on(self):
        items = list(self.codes)
        self.api.refusals.clear()
        with ThreadPoolExecutor(_BENCHES) as pool:
            self._benches = [
                pool.submit(self._weigh, items[at::_BENCHES]) for at in range(_BENCHES)
            ]
            try:
                eventually(lambda: self._has(self.acknowledged, _BENCHES * _IN_A_ROW))
                yield self
            finally:
                self._let_finish()
            for bench in self._benches:
                bench.result()

    def _has(self, answers, at_least):
        """Say whether enough answers have come. If a bench has failed, raise its error."""
        for bench in self._benches:
            if bench.done():
                bench.result()
        return len(answers) >= at_least

    def _let_finish(self):
        self._may_begin.set()
        self._is_over.set()

    def be_refused(self, times):
        """Let the benches send their remaining readings, and wait for this many refusals."""
        self._let_finish()
        eventually(lambda: self._has(self.api.refusals, times))

    def in_mid_work(self):
        """Let the benches go on, and return while they are still sending."""
        before = len(self.acknowledged)
        self._may_begin.set()
        while not self._has(self.acknowledged, before + 2):
            time.sleep(0.001)

    def _weigh(self, items):
        chance = random.Random(f"{self.campaign} {items}")
        gates = {_IN_A_ROW: self._may_begin, 2 * _IN_A_ROW: self._is_over}
        for turn, item in enumerate(items):
            if turn in gates:
                gates[turn].wait()
            time.sleep(chance.uniform(0, 0.05))
            mass_mg = f"{chance.uniform(145, 150):.2f}"
            reading = {"code": self.codes[item], "balance": self.api.balance}
            self.api.store("/readings", **reading, typed=f"{mass_mg} mg")
            self.acknowledged.append((item, mass_mg))

    def check(self, sql):
        """Check that each acknowledged reading is stored once, and that the batch's flow ends."""
        ours = f"campaign = '{self.campaign}'"
        rows = sql(f"SELECT subject, body FROM events WHERE {ours} AND kind = 'reading'")
        stored = [(item, json.loads(body)["mass_mg"]) for item, body in rows]
        assert sorted(stored) == sorted(self.acknowledged)
        assert len(stored) == 3 * _RUNS
        eventually(lambda: not sql(f"SELECT batch FROM outbox WHERE {ours}"))
