import os
import runpy
import shutil
import subprocess
import sys
from contextlib import closing
from pathlib import Path

import pytest
from filelock import FileLock
from hypothesis import HealthCheck, settings

from dustledger.lab.integrity.move_to_postgres import move_to_postgres
from support.bench import Room
from support.campaigns import example_campaign, sound_campaign
from support.postgres import PostgresServer
from support.product import site

# These must be set before anything imports Prefect, here or in a command that a test starts.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

_STARTUP = Path(__file__).parent / "support" / "startup"
runpy.run_path(_STARTUP / "sitecustomize.py")
os.environ |= {"PYTHONPATH": str(_STARTUP), "OPENBLAS_NUM_THREADS": "1"}
# Otherwise pandera searches the whole path for geopandas at each column of each table.
sys.modules["geopandas"] = None

settings.register_profile(
    "seeded",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=25,
    suppress_health_check=[HealthCheck.too_slow, HealthCheck.function_scoped_fixture],
)
settings.load_profile("seeded")


@pytest.fixture
def sound(tmp_path):
    """Make a synthetic campaign that keeps every rule of a method, for a test to spoil."""
    return lambda method, **options: sound_campaign(tmp_path / "campaign", method, **options)


@pytest.fixture
def example(tmp_path):
    return lambda name: example_campaign(tmp_path / name, name)


def pytest_addoption(parser):
    parser.addoption("--storage", choices=["sqlite", "postgres"], default="sqlite")


def pytest_collection_modifyitems(items):
    """Put the files that take longest first, so that the run does not end with a core idle."""
    with_servers = ["process", "browser", "serve", "several_machines", "one_machine", "jobs"]
    others = ["file_formats", "release", "every_method", "roles", "weighing", "slips", "api"]
    slow = [f"test_{name}" for name in (*with_servers, *others)]
    items.sort(key=lambda item: [*slow, item.path.stem].index(item.path.stem))


@pytest.fixture
def storage(request):
    """Name the database for a test that does not choose one with `ON_BOTH` or `ON_SQLITE`."""
    return request.config.option.storage


@pytest.fixture(scope="session")
def postgres():
    with closing(PostgresServer()) as server:
        yield server


_MAKE_DATABASE = """
import pathlib, sys
from dustledger.flows.server.new_database import make_database
make_database(pathlib.Path(sys.argv[1]))
"""


@pytest.fixture(scope="session")
def started_before(tmp_path_factory, worker_id):
    """Give a function that copies an empty Prefect database, made once a run, into a folder."""
    own = tmp_path_factory.getbasetemp()
    made = (own if worker_id == "master" else own.parent) / "prefect.db"
    with FileLock(made.with_suffix(".lock")):
        if not made.exists():
            environment = os.environ | {"PREFECT_HOME": str(own / "prefect")}
            subprocess.run(
                [sys.executable, "-c", _MAKE_DATABASE, made], env=environment, check=True
            )

    def give(home):
        home.mkdir(parents=True, exist_ok=True)
        return shutil.copy(made, home / made.name)

    return give


@pytest.fixture
def copy_of(tmp_path, storage, request):
    """Give a function that copies a SQLite lab to the test's storage, for the test to spoil."""

    def copy(original):
        lab = shutil.copytree(original, tmp_path / "copy")
        if storage == "postgres":
            move_to_postgres(lab, request.getfixturevalue("postgres").new_database())
        return lab

    return copy


@pytest.fixture
def room(tmp_path, storage, request):
    if storage == "postgres":
        site(tmp_path / "lab", database=request.getfixturevalue("postgres").new_database())
    with closing(Room(tmp_path / "lab")) as equipped:
        yield equipped
