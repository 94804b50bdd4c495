import json
import re
import subprocess
import sys

import pytest

import dustledger as package
from support.campaigns import METHODS
from support.expected import EXAMPLE
from support.product import dustledger, in_process, sql, store


def test_refused_input_exits_2_with_no_traceback_and_nothing_stored(sound, tmp_path):
    campaign = sound("tfz")
    campaign.weighings[-1]["item"] = "F9"
    done = dustledger(
        "process", campaign.write(), "--lab", tmp_path / "lab", "--out", tmp_path / "out", "--json"
    )
    assert done.returncode == 2
    assert done.stdout == ""
    assert done.stderr.startswith("The input has 1 problem:\n  weighings.csv, row 17, column item")
    assert [path.name for path in tmp_path.iterdir()] == ["campaign"]


@pytest.mark.parametrize(
    ("arguments", "told"),
    [
        (["evaluate", "nowhere"], "There is no folder nowhere"),
        (["evaluate", "."], "holds no campaign.toml"),
        (["verify", "--lab", "nowhere"], "is not a lab"),
        (["new", "here", "--method", "vdi"], "Choose bs-3841, cen-ts-15883-at-de"),
        (["new", ".", "--method", "tfz"], "is not empty"),
        (["process", EXAMPLE, "--lab", "lab", "--out", "file/out"], "is a file"),
        (["process", EXAMPLE, "--lab", "lab", "--out", "out", "--by", " "], "--by takes"),
    ],
)
def test_a_wrong_argument_is_named_and_nothing_is_made(tmp_path, arguments, told):
    (tmp_path / "file").touch()
    done = in_process(*arguments, cwd=tmp_path)
    assert done.returncode == 2
    assert len(done.stderr.splitlines()) == 1
    assert told in done.stderr
    assert [path.name for path in tmp_path.iterdir()] == ["file"]


@pytest.mark.slow
def test_export_and_verify(tmp_path):
    lab, out = tmp_path / "lab", tmp_path / "export"
    head = store(lab, EXAMPLE).head
    assert (
        "It holds EXAMPLE-2026-041" in in_process("export", "X", "--lab", lab, "--out", out).stderr
    )
    assert dustledger("export", "EXAMPLE-2026-041", "--lab", lab, "--out", out).returncode == 0
    assert in_process("evaluate", out, "--json").stdout == package.evaluate(EXAMPLE).to_json()
    verified = dustledger("verify", "--lab", lab, "--head", head.hash, "--json")
    assert json.loads(verified.stdout) == {
        "intact": True,
        "events": 163,
        "head": head.hash,
        "faults": [],
    }
    sql(lab / "ledger.sqlite", "DELETE FROM codes")
    failed = in_process("verify", "--lab", lab)
    assert failed.returncode == 1
    assert "FAILED" in failed.stdout


@pytest.mark.parametrize("method", METHODS)
def test_a_new_campaign_is_valid_as_it_is_and_with_every_setting_switched_on(tmp_path, method):
    folder = tmp_path / 'stove "7"'
    assert in_process("new", folder, "--method", method).returncode == 0
    assert package.evaluate(folder).summary["campaign"] == 'stove "7"'
    settings = folder / "campaign.toml"
    settings.write_text(re.sub(r"(?m)^# (\w+ = |\[)", r"\1", settings.read_text()))
    results = package.evaluate(folder)
    assert results.warnings == []
    assert results.summary["limit_mg_m3"] == 20
    explained = (folder / "README.md").read_text()
    for table in folder.glob("*.csv"):
        for column in table.read_text().strip().split(","):
            assert f"`{column}`" in explained or column.startswith("reading_")


def test_a_name_stays_text_on_the_terminal(sound):
    campaign = sound("plain")
    campaign.settings["id"] = "[/red] :smile:"
    assert "[/red] :smile:" in in_process("evaluate", campaign.write()).stdout


@pytest.mark.parametrize(
    ("arguments", "unwanted"),
    [
        (["--help"], {"pandas", "pydantic", "rich"}),
        (["evaluate", EXAMPLE], {"prefect", "sqlalchemy", "weasyprint"}),
    ],
)
def test_a_command_loads_only_what_it_needs(arguments, unwanted):
    command = [sys.executable, "-X", "importtime", "-m", "dustledger", *arguments]
    done = subprocess.run(command, capture_output=True, text=True, check=True)
    loaded = {line.split("|")[-1].strip() for line in done.stderr.splitlines()}
    assert "typer" in loaded
    assert loaded.isdisjoint(unwanted)
