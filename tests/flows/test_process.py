"""`dustledger process` as a real command, with its real Prefect server."""

import json
import os
import shutil
import socket
import subprocess
import sys
import time

import psutil
import pytest

from support.expected import EXAMPLE, WORKED_EXAMPLES, mismatches, worked_example
from support.product import COMMAND, dustledger, in_process, pdf_pages, scan_pdf, sql, store

OUTPUTS = ["labels.pdf", "report.pdf", "results.json", "results.xlsx"]


@pytest.fixture(scope="module")
def lab(tmp_path_factory, started_before):
    folder = tmp_path_factory.mktemp("a lab? 100%")
    started_before(folder / "prefect")
    return folder


def names_in(folder):
    return sorted(path.name for path in folder.iterdir())


def process(folder, lab, out, *options, **how):
    done = dustledger("process", folder, "--lab", lab, "--out", out, *options, **how)
    assert done.returncode == 0, done.stderr
    return done


# The command itself, for each folder in turn. They share a server, whose start is most of the work.
IN_TURN = """
import contextlib, pathlib, sys
from dustledger.cli.main import app
from dustledger.flows import processing
lab, out, *folders = map(pathlib.Path, sys.argv[1:])
with processing.embedded_prefect(lab):
    processing.embedded_prefect = contextlib.nullcontext
    for folder in folders:
        arguments = ["process", folder, "--lab", lab, "--out", out / folder.name, "--json"]
        with (out / f"{folder.name}.json").open("w") as file, contextlib.redirect_stdout(file):
            app(list(map(str, arguments)), standalone_mode=False)
"""


@pytest.fixture(scope="module")
def processed(lab, tmp_path_factory):
    out, folders = tmp_path_factory.mktemp("out"), map(worked_example, WORKED_EXAMPLES)
    subprocess.run([sys.executable, "-c", IN_TURN, lab, out, *folders], check=True)
    return out


@pytest.mark.xdist_group("one lab")
@pytest.mark.parametrize("name", WORKED_EXAMPLES)
def test_process_gives_the_right_answers_as_evaluate_does_and_every_label_reads_back(
    name, lab, processed
):
    folder, out = worked_example(name), processed / name
    printed = (processed / f"{name}.json").read_text()
    results = json.loads((out / "results.json").read_text())
    assert mismatches(results, folder) == []
    assert (
        results
        == json.loads(printed)
        == json.loads(in_process("evaluate", folder, "--json").stdout)
    )
    campaign = results["summary"]["campaign"]
    codes = sql(lab / "ledger.sqlite", f"SELECT code FROM codes WHERE campaign = '{campaign}'")
    assert len(codes) == len(results["items"])
    assert sorted((code,) for code, _ in scan_pdf(out / "labels.pdf")) == sorted(codes)


@pytest.mark.xdist_group("one lab")
def test_each_lifecycle_is_a_flow_run_and_each_of_its_steps_a_task_run(sound, lab, tmp_path):
    campaign = sound("dbfz-tk03")
    campaign.step("P11", "freeze")["temperature_c"] = -5
    campaign.settings["language"] = "de"
    process(campaign.write(), lab, tmp_path / "out")
    assert json.loads((tmp_path / "out/results.json").read_text()) == campaign.results()
    report = " ".join(pdf_pages(tmp_path / "out/report.pdf"))
    for part in (
        "Grenzwert überschritten",
        "1503,00",
        "Die Tiefkühlung von P11 erfolgte bei −5 °C",
    ):
        assert part in report
    assert "Teil 1 von F1" in pdf_pages(tmp_path / "out/labels.pdf")[0]
    tasks = sql(
        lab / "prefect/prefect.db",
        "SELECT flow.name, task_run.name FROM task_run "
        "JOIN flow_run ON flow_run.id = task_run.flow_run_id JOIN flow ON flow.id = flow_id "
        "WHERE flow_run.name LIKE 'SYNTHETIC-1 %' AND flow_run.state_type = 'COMPLETED' "
        "AND task_run.state_type = 'COMPLETED' ORDER BY task_run.start_time",
    )
    steps = {flow: [task for its_flow, task in tasks if its_flow == flow] for flow, _ in tasks}
    assert steps == {
        "preparation": ["bake_out", "desiccate", "weigh tare"],
        "cutting-and-freezing": ["weigh fresh", "cut", "weigh fresh pieces", "freeze"],
        "recovery": ["dry", "desiccate", "weigh gross", "freeze"],
        "rinse-evaporation": ["weigh tare", "evaporate_rinse", "desiccate", "weigh gross"],
    }


WATCH = """
import sys
def watch(event, arguments):
    if event in ("socket.connect", "socket.bind", "socket.sendto", "socket.getaddrinfo"):
        address = arguments[0] if event == "socket.getaddrinfo" else arguments[1][0]
        with open({log!r}, "a") as log:
            print(address.decode() if isinstance(address, bytes) else address, file=log)
sys.addaudithook(watch)
"""


def test_it_contacts_nobody_ignores_the_users_own_prefect_and_prints_no_noise(tmp_path):
    home, work = tmp_path / "home", tmp_path / "work"
    (home / ".prefect").mkdir(parents=True)
    work.mkdir()
    (work / "sitecustomize.py").write_text(WATCH.format(log=str(tmp_path / "addresses")))
    with socket.create_server(("127.0.0.1", 0)) as theirs:
        url = f"http://127.0.0.1:{theirs.getsockname()[1]}"
        profile = f'active = "a"\n[profiles.a]\nPREFECT_API_URL = "{url}/api"'
        (home / ".prefect/profiles.toml").write_text(profile)
        (work / ".env").write_text("PREFECT_SERVER_API_BASE_PATH=/theirs")
        theirs_too = {
            "HOME": str(home),
            "PREFECT_API_URL": url,
            "HTTP_PROXY": url,
            "PYTHONPATH": str(work),
        }
        unset = ("DO_NOT_TRACK", "PREFECT_SERVER_ANALYTICS_ENABLED", "CI", "NO_PROXY", "no_proxy")
        environment = {k: v for k, v in os.environ.items() if k not in unset} | theirs_too
        done = process(EXAMPLE, "lab", "out", cwd=work, env=environment)
        theirs.setblocking(False)
        with pytest.raises(BlockingIOError):
            theirs.accept()
    assert set((tmp_path / "addresses").read_text().split()) <= {"127.0.0.1", "::1"}
    assert names_in(home / ".prefect") == ["profiles.toml"]
    assert names_in(work / "out") == OUTPUTS
    assert done.stderr.splitlines() == [
        f"Making a new lab in {work / 'lab'}",
        "Records in the ledger: 137 recorded",
        "Starting the flows",
        "Preparation: 18 items",
        "Recovery after sampling: 18 items",
        "Rinse evaporation: 3 items",
        "Evaluating",
        "Drafting the report",
        "Making the labels",
    ]
    assert "The limit of 20 mg/m³ is met" in done.stdout


def kill_when(reached, lab, out, log):
    with log.open("w") as progress:
        arguments = [COMMAND, "process", EXAMPLE, "--lab", lab, "--out", out]
        command = subprocess.Popen(arguments, stdout=subprocess.DEVNULL, stderr=progress)
    while not reached():
        assert command.poll() is None, log.read_text()
        time.sleep(0.01)
    children = psutil.Process(command.pid).children(recursive=True)
    command.kill()
    command.wait()
    _, left_behind = psutil.wait_procs(children, timeout=10)
    assert left_behind == []


def test_killed_at_any_stage_and_run_again_it_ends_with_the_same_results_and_no_duplicate(tmp_path):
    lab, out, log = tmp_path / "lab", tmp_path / "out", tmp_path / "progress"

    for reached in (
        (lab / "ledger.sqlite").exists,
        lambda: "Starting" in log.read_text(),
        (lab / "prefect/prefect.db").exists,
        lambda: "Recovery" in log.read_text(),
        out.exists,
    ):
        kill_when(reached, lab, out, log)
    process(EXAMPLE, lab, out)
    assert (out / "results.json").read_text() == dustledger("evaluate", EXAMPLE, "--json").stdout
    assert names_in(out) == OUTPUTS
    counts = sql(lab / "ledger.sqlite", "SELECT count(*), count(DISTINCT kind || body) FROM events")
    assert counts == [(163, 163)]
    assert dustledger("verify", "--lab", lab).returncode == 0


def test_killed_in_the_middle_of_its_transaction_it_leaves_no_record(tmp_path):
    (tmp_path / "sitecustomize.py").write_text(
        "import os, sqlite3.dbapi2 as driver\n"
        "connect, seen = driver.connect, []\n"
        "def trace(statement):\n"
        "    seen.extend([1] * statement.startswith('INSERT INTO events'))\n"
        "    if len(seen) == 100: os.kill(os.getpid(), 9)\n"
        "def traced(*args, **kwargs):\n"
        "    connection = connect(*args, **kwargs)\n"
        "    connection.set_trace_callback(trace)\n"
        "    return connection\n"
        "driver.connect = traced\n"
    )
    lab, environment = tmp_path / "lab", os.environ | {"PYTHONPATH": str(tmp_path)}
    killed = dustledger(
        "process", EXAMPLE, "--lab", lab, "--out", tmp_path / "out", env=environment
    )
    assert killed.returncode == -9
    assert "intact: 0 events, 0 stored files" in dustledger("verify", "--lab", lab).stdout


@pytest.mark.xdist_group("one lab")
def test_a_changed_record_needs_a_reason_and_then_changes_the_result(lab, tmp_path):
    folder, out = shutil.copytree(EXAMPLE, tmp_path / "campaign"), tmp_path / "out"
    store(lab, folder)
    before = json.loads(in_process("evaluate", folder, "--json").stdout)
    runs = folder / "runs.csv"
    runs.write_text(runs.read_text().replace("pass,fail", "pass,pass"))
    refused = in_process("process", folder, "--lab", lab, "--out", out)
    assert (refused.returncode, refused.stdout) == (2, "")
    assert "run R3: leak_after fail → pass" in refused.stderr
    done = process(folder, lab, out, "--json", "--reason", "wrong row", "--by", "QM")
    assert "run R3: leak_after fail → pass" in done.stderr
    after = json.loads(done.stdout)
    assert [len(results["summary"]["runs_in_mean"]) for results in (before, after)] == [4, 5]
    assert sql(lab / "ledger.sqlite", "SELECT actor, reason FROM events WHERE replaces") == [
        ("QM", "wrong row")
    ]
