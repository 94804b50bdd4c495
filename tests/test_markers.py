"""A test cannot use a browser, PostgreSQL or a Prefect server without its marker."""

import pytest

from support.browser import chromium
from support.expected import ROOT
from support.postgres import PostgresServer
from support.product import dustledger
from support.served import Served


def test_an_unmarked_test_gets_no_browser(tmp_path):
    with pytest.raises(pytest.fail.Exception, match="needs browser"), chromium(tmp_path / "film"):
        pass


def test_an_unmarked_test_gets_no_postgresql():
    with pytest.raises(pytest.fail.Exception, match="needs postgres"):
        PostgresServer()


def test_an_unmarked_test_cannot_serve_a_lab(tmp_path):
    with pytest.raises(pytest.fail.Exception, match="needs prefect"):
        Served(tmp_path)


@pytest.mark.slow
def test_a_command_of_an_unmarked_test_gets_no_embedded_prefect_server(tmp_path):
    done = dustledger(
        "process", ROOT / "examples/plain", "--lab", "lab", "--out", "out", cwd=tmp_path
    )
    assert "needs prefect" in done.stderr
