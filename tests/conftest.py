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

from dustledger.lab.moving import move_to_postgres
from support.bench import Room
from support.campaigns import example_campaign, sound_campaign
from support.postgres import PostgresServer
from support.product import site

# Before anything can import Prefect, here or in a command that a test starts.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

_STARTUP = Path(__file__).parent / "support" / "startup"
runpy.run_path(_STARTUP / "sitecustomize.py")
os.environ |= {"PYTHONPATH": str(_STARTUP), "OPENBLAS_NUM_THREADS": "1"}
# pandera would search the whole path for it, at each column of each table.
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
    """Makes a synthetic campaign that keeps every rule of a method, for a test to spoil."""
    return lambda method, **options: sound_campaign(tmp_path / "campaign", method, **options)


@pytest.fixture
def example(tmp_path):
    return lambda name: example_campaign(tmp_path / name, name)


def pytest_addoption(parser):
    parser.addoption("--storage", choices=["sqlite", "postgres"], default="sqlite")


def pytest_collection_modifyitems(items):
    """Files that are long or that wait come first, or the run would end with a core idle."""
    with_servers = ["process", "browser", "serve", "several_machines", "one_machine", "jobs"]
    others = ["forms", "release", "every_method", "roles", "weighing", "slips", "api"]
    slow = [f"test_{name}" for name in (*with_servers, *others)]
    items.sort(key=lambda item: [*slow, item.path.stem].index(item.path.stem))


@pytest.fixture
def storage(request):
    """Of a test that does not ask for both."""
    return request.config.option.storage


@pytest.fixture(scope="session")
def postgres():
    with closing(PostgresServer()) as server:
        yield server


_MAKE_DATABASE = """
import pathlib, sys
from dustledger.flows.new_database import make_database
make_database(pathlib.Path(sys.argv[1]))
"""


@pytest.fixture(scope="session")
def started_before(tmp_path_factory, worker_id):
    """Gives a folder of Prefect's the empty database that a first start leaves, made once a run."""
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
    """Copies a lab in SQLite, for a test to spoil."""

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
