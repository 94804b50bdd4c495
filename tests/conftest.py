import os
from contextlib import closing

import pytest
from hypothesis import HealthCheck, settings

from support.bench import Room
from support.campaigns import example_campaign, sound_campaign

# Before anything can import Prefect, here or in a command that a test starts.
os.environ["DO_NOT_TRACK"] = "1"
os.environ["PREFECT_SERVER_ANALYTICS_ENABLED"] = "false"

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


@pytest.fixture
def room(tmp_path):
    with closing(Room(tmp_path / "lab")) as equipped:
        yield equipped
