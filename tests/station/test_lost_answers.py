"""When a connection breaks, the station says truly whether the scan was stored."""

import threading
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager

import pytest

from dustledger.errors import LabError
from dustledger.station.scanning import ScanInput, handle_scan
from support.product import ON_BOTH

pytestmark = ON_BOTH


@pytest.fixture
def due(room):
    room.register("plain").do("F1", "skip")
    return room


def recover(room):
    asking = ScanInput("", room.hands, request="lost", recovering=True)
    return handle_scan(room.lab, room.balances, room.who, asking).answer.message


def test_a_scan_that_still_waits_for_the_balance_is_not_given_up(due, monkeypatch):
    asked, settled, read = threading.Event(), threading.Event(), due.balances.read

    def read_once_settled(*arguments):
        asked.set()
        settled.wait(60)
        return read(*arguments)

    monkeypatch.setattr(due.balances, "read", read_once_settled)
    with ThreadPoolExecutor(1) as server:
        server.submit(due.scan, "confirm", request="lost")
        assert asked.wait(60)
        try:
            with pytest.raises(LabError, match="still under way"):
                recover(due)
        finally:
            settled.set()
    assert recover(due) == "That scan was already stored."


def test_a_scan_that_never_arrived_is_to_be_made_again(due):
    assert recover(due).endswith("The last scan was not stored: begin it again.")
    assert due.stored().records.weighings == ()


def test_a_commit_whose_acknowledgement_is_lost_is_not_denied(due, monkeypatch):
    writing = due.lab.database.writing

    @contextmanager
    def breaking_off():
        with writing() as connection:
            yield connection
        raise LabError("The connection is lost.")

    monkeypatch.setattr(due.lab.database, "writing", breaking_off)
    screen = due.scan("150.00", request="lost")
    assert (
        screen.answer.message == "The connection is lost.\nThe scan was stored despite this error."
    )
    assert len(due.stored().records.weighings) == 1
    assert "undo" in screen.commands
