"""A pytest plugin that marks each test with the outside parts that it needs.

A test gets the markers that its fixtures imply. If it starts a part in any other way, it has to
carry the marker itself, or it fails. So `./check --quick` can rely on the markers.
"""

import os

import pytest

PARTS = ("browser", "postgres", "prefect")
_PART_OF_FIXTURE = {"browser": "browser", "postgres": "postgres", "started_before": "prefect"}
# It is in the environment so that startup/sitecustomize.py can read it in a test's processes.
_FORBIDDEN = "PARTS_FORBIDDEN_TO_THIS_TEST"


def need(part):
    """Fail the running test unless it is marked as needing this part."""
    if part in os.environ.get(_FORBIDDEN, "").split():
        pytest.fail(f"This test needs {part}. Mark it with @pytest.mark.{part}.")


def pytest_addoption(parser):
    parser.addoption("--quick", action="store_true", help="leave out slow tests and outside parts")


def pytest_itemcollected(item):
    parts = {_PART_OF_FIXTURE[name] for name in item.fixturenames if name in _PART_OF_FIXTURE}
    if "storage" in item.fixturenames:
        parameters = item.callspec.params if hasattr(item, "callspec") else {}
        if parameters.get("storage", item.config.option.storage) == "postgres":
            parts.add("postgres")
    for part in parts:
        item.add_marker(part)


def pytest_collection_modifyitems(config, items):
    if config.option.quick:
        left_out = {item for item in items if any(map(item.get_closest_marker, (*PARTS, "slow")))}
        config.hook.pytest_deselected(items=list(left_out))
        items[:] = [item for item in items if item not in left_out]


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_setup(item):
    os.environ[_FORBIDDEN] = " ".join(part for part in PARTS if not item.get_closest_marker(part))
