"""Git never takes a lab's key or records, wherever in a checkout the lab is put."""

import shutil
import subprocess

import pytest

from dustledger.lab.integrity.checkpoints import write_checkpoint
from dustledger.lab.state.lab import Lab
from dustledger.models.database import Database
from dustledger.quality.monitoring.jobs import run_job
from support.expected import ROOT
from support.product import NOW, in_process, store

CAMPAIGN = ROOT / "examples" / "plain"


def git(folder, *arguments):
    who = ("-c", "user.name=Synthetic", "-c", "user.email=synthetic@example.invalid")
    return subprocess.check_output(["git", *who, *arguments], cwd=folder, text=True)


def changes(checkout):
    return git(checkout, "status", "--porcelain", "--untracked-files=all")


@pytest.fixture
def checkout(tmp_path):
    top = tmp_path / "checkout"
    for name in ("__init__.py", "lab/__init__.py", "docs/page.md", ".gitignore"):
        (top / name).parent.mkdir(parents=True, exist_ok=True)
        (top / name).write_text("# synthetic\n")
    for command in (["init", "-q"], ["add", "."], ["commit", "-qm", "Begin"]):
        git(top, *command)
    return top


@pytest.fixture(scope="module")
def elsewhere(tmp_path_factory):
    """A lab outside any checkout, with its backup beside it."""
    lab = tmp_path_factory.mktemp("elsewhere") / "lab"
    store(lab, CAMPAIGN)
    assert in_process("backup", "--lab", lab, "--out", lab.with_suffix(".zip")).returncode == 0
    return lab


@pytest.mark.parametrize(
    ("command", "folder"),
    [("process", "lab"), ("process", "."), ("serve", "docs"), ("demo", "lab"), ("restore", "lab")],
)
def test_a_new_lab_is_refused_among_sources(checkout, elsewhere, command, folder):
    more = {"process": [CAMPAIGN, "--out", "out"], "restore": [elsewhere.with_suffix(".zip")]}
    done = in_process(command, *more.get(command, ["--port", 0]), "--lab", folder, cwd=checkout)
    assert done.returncode == 2
    assert "holds source files" in done.stderr
    assert changes(checkout) == ""


def test_a_new_folder_in_a_checkout_is_ignored(checkout):
    store(lab := checkout / "lab" / "mine", CAMPAIGN)
    write_checkpoint(Database(lab), NOW)
    with Lab(lab) as opened:
        assert run_job(opened, "backup").failures == []
    assert changes(checkout) == ""


def test_a_restored_lab_is_ignored(checkout, elsewhere):
    done = in_process("restore", elsewhere.with_suffix(".zip"), "--lab", checkout / "new")
    assert done.returncode == 0
    assert changes(checkout) == ""


@pytest.mark.parametrize("folder", [".", "lab"])
def test_a_lab_that_lies_among_sources_opens_and_hides_only_itself(checkout, elsewhere, folder):
    shutil.copytree(elsewhere, checkout / folder, dirs_exist_ok=True)
    (checkout / "lab" / "new.py").touch()
    store(checkout / folder, CAMPAIGN)
    assert changes(checkout) == "?? lab/new.py\n"


@pytest.mark.parametrize("file", ["lab [1].zip", "docs/lab.zip"])
def test_a_backup_is_ignored_in_a_worktree_too(checkout, elsewhere, file):
    git(checkout, "worktree", "add", "-q", worktree := checkout.with_name("worktree"))
    done = in_process("backup", "--lab", elsewhere, "--out", worktree / file)
    assert done.returncode == 0
    assert changes(worktree) == ""
