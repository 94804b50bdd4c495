"""A pytest plugin that lets the checkout's folder have any name."""

import pytest


def pytest_collect_directory(path, parent):
    """Collect the root as a plain folder, or pytest would import it under the folder's name."""
    if path == parent.config.rootpath:
        return pytest.Dir.from_parent(parent, path=path)
    return None
