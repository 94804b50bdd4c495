"""A scan and a stored reading over HTTP, against a bare FastAPI route with one durable commit.

Usage: .venv/bin/python benchmarks/bench.py
"""

import http.client
import json
import multiprocessing
import secrets
import socket
import sqlite3
import statistics
import sys
import tempfile
import time
from pathlib import Path

from timing import Scoreboard

ROUNDS = 600
# A campaign of 30 runs, and so of 69 items.
RUNS = 30


def serve_bare(folder: Path, listener: socket.socket) -> None:
    import uvicorn
    from fastapi import FastAPI

    database = sqlite3.connect(folder / "bare.sqlite", check_same_thread=False)
    database.executescript("PRAGMA journal_mode=WAL; PRAGMA synchronous=FULL; CREATE TABLE t(x)")
    app = FastAPI()

    @app.post("/")
    def store(body: dict) -> dict:
        with database:
            database.execute("INSERT INTO t VALUES (?)", [json.dumps(body)])
        return {"stored": True}

    uvicorn.Server(uvicorn.Config(app, log_level="warning")).run([listener])


def serve_ours(folder: Path, listener: socket.socket) -> None:
    from dustledger.web.server import serve_pages

    serve_pages(folder, listener, None)


def equip(folder: Path) -> tuple[str, list[str]]:
    """Gives a session's cookie, and the codes of items that are due for their tare."""
    from datetime import timedelta

    from dustledger.lab import equipping
    from dustledger.lab.access import accounts, keys
    from dustledger.lab.bench import placing, registering, weighing
    from dustledger.lab.live import Lab
    from dustledger.lab.roles import Account
    from dustledger.web.guard import cookie_name

    who, codes = Account(name="OP1", roles=("technician",)), []
    with Lab(folder, create=True) as lab:
        with lab.acting(who) as act:
            equipping.open_for_training(act)
            accounts.add_account(act, who.model_dump(), accounts.hashed("synthetic password", None))
            session = keys.issue(act, "password")
            oven = equipping.add_thing(act, "oven", {"name": "O", "temperature_c": 180})
            desiccator = equipping.add_thing(act, "desiccator", {"name": "D"})
            for number in range(-(-ROUNDS // (2 * RUNS))):
                stored = registering.register_campaign(act, f"C{number}", "dbfz-tk01b", {}, RUNS, 1)
                codes += [code for item, code in stored.codes.items() if item != "W1"]
        for place, hours in ((oven, 1), (desiccator, 8)):
            with lab.acting(who) as act:
                placing.put(act, act.items(codes), place, with_tray=False)
                equipping.move_clock(act, timedelta(hours=hours))
        with lab.acting(who) as act:
            line = {"name": "B", "protocol": "keyboard", "readability_mg": "0.01"}
            weighing.begin_sitting(act, equipping.add_thing(act, "balance", line), {})
        headers = {
            "Cookie": f"{cookie_name(lab)}={session}",
            "X-CSRF-Token": keys.presented(lab, session, False, False)[0].csrf_token,
        }
    return headers, codes[:ROUNDS]


def timed_ms(
    line: http.client.HTTPConnection, path: str, body: dict, headers: dict
) -> tuple[float, str]:
    sent = {"Content-Type": "application/json", "Idempotency-Key": secrets.token_hex(), **headers}
    start = time.perf_counter()
    line.request("POST", path, json.dumps(body).encode(), sent)
    text = line.getresponse().read().decode()
    return 1000 * (time.perf_counter() - start), text


def started(serve, folder: Path) -> tuple[multiprocessing.Process, http.client.HTTPConnection]:
    listener = socket.create_server(("127.0.0.1", 0))
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    process = multiprocessing.get_context("spawn").Process(target=serve, args=(folder, listener))
    process.start()
    return process, http.client.HTTPConnection(*listener.getsockname())


def main() -> bool:
    with tempfile.TemporaryDirectory(dir=Path.cwd()) as name:
        headers, codes = equip(Path(name))
        headers["Accept"] = "text/html"
        (bare, to_bare), (ours, to_ours) = (
            started(s, Path(name)) for s in (serve_bare, serve_ours)
        )
        times_ms = {"bare": [], "A scan": [], "A stored reading": []}
        try:
            # In turns, so that all three meet the disk in the same mood.
            for code in codes:
                held = {"subject": code, "in_hand": True, "readings_seen": 0}
                reading = {"text": "148.35 mg", "in_one_burst": True, "hands": held}
                times_ms["bare"].append(timed_ms(to_bare, "/", reading, {})[0])
                for work, body, expected in (
                    ("A scan", {"text": code}, "Weigh the tare"),
                    ("A stored reading", reading, "Reading 1 of 3"),
                ):
                    took_ms, page = timed_ms(to_ours, "/api/scan", body, headers)
                    if expected not in page:
                        raise SystemExit(f"failed: {page}")
                    times_ms[work].append(took_ms)
        finally:
            for process in (bare, ours):
                process.terminate()
                process.join()
    p95_ms = {work: statistics.quantiles(ms, n=20)[-1] for work, ms in times_ms.items()}
    board, bare_ms = Scoreboard(), p95_ms.pop("bare")
    for work, ms in p95_ms.items():
        baseline = f"{bare_ms:.1f} ms, a bare route"
        board.row(ms <= 5 * bare_ms, work, f"{ms:.1f} ms", baseline, f"{ms / bare_ms:.1f} ×", "5 ×")
    return board.missed


if __name__ == "__main__":
    sys.exit(main())
