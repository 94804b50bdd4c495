"""These helpers use the product as its users do: through a command, a lab or a PDF."""

import gc
import io
import sqlite3
import subprocess
import sys
from contextlib import chdir, closing, redirect_stderr, redirect_stdout
from datetime import UTC, datetime
from pathlib import Path
from unittest.mock import patch

import psycopg
import pypdfium2
import pytest
import tomli_w
import zxingcpp

from dustledger.cli.main import main
from dustledger.importers.campaign_folder import read_campaign
from dustledger.lab.intake import store_campaign
from dustledger.lab.integrity.verification import verify_lab
from dustledger.models.database import Database
from dustledger.models.site import read_site

COMMAND = str(Path(sys.executable).parent / "dustledger")
ON_BOTH = pytest.mark.parametrize("storage", ["sqlite", "postgres"])
ON_SQLITE = pytest.mark.parametrize("storage", ["sqlite"])
NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)


def dustledger(*arguments, **options):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def in_process(*arguments, cwd="."):
    """Run a command in this process, which saves the second that starting Python takes."""
    command, out, errors = [COMMAND, *map(str, arguments)], io.StringIO(), io.StringIO()
    with (
        patch.object(sys, "argv", command),
        chdir(cwd),
        redirect_stdout(out),
        redirect_stderr(errors),
        pytest.raises(SystemExit) as ended,
    ):
        main()
    # A command turns the garbage collector off, because it expects its process to end.
    gc.enable()
    gc.unfreeze()
    return subprocess.CompletedProcess(command, ended.value.code, out.getvalue(), errors.getvalue())


def store(lab, folder, reason=None):
    return store_campaign(Database(lab, create=True), read_campaign(folder), "OP1", reason, NOW)


def sql(place, statement):
    """Run SQL directly on a SQLite file, or on a lab's ledger in either kind of database."""
    if place.is_dir() and (url := read_site(place).database):
        with psycopg.connect(url) as connection:
            found = connection.execute(statement)
            return found.fetchall() if found.description else []
    file = place / "ledger.sqlite" if place.is_dir() else place
    with closing(sqlite3.connect(file)) as connection, connection:
        return connection.execute(statement).fetchall()


def ledger_from_dump(lab, dump):
    """Lay out a stored lab's ledger in this folder, without opening it."""
    with closing(sqlite3.connect(lab / "ledger.sqlite")) as connection:
        connection.executescript(dump.read_text(encoding="utf-8"))


def tamper(lab, *statements):
    """Run SQL with the ledger's triggers off, restore them, and return what `verify` finds."""
    if read_site(lab).database:
        around = [[f"ALTER TABLE events {how} TRIGGER USER"] for how in ("DISABLE", "ENABLE")]
    else:
        guards = sql(lab, "SELECT name, sql FROM sqlite_master WHERE type = 'trigger'")
        around = [[f"DROP TRIGGER {name}" for name, _ in guards], [text for _, text in guards]]
    for statement in (*around[0], *statements, *around[1]):
        sql(lab, statement)
    return verify_lab(Database(lab)).faults


def site(lab, **settings):
    lab.mkdir(parents=True, exist_ok=True)
    (lab / "lab.toml").write_text(tomli_w.dumps(settings))
    return lab


def pdf_pages(pdf):
    """Return each page's text, with every run of white space as one space."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def scan_pdf(pdf, dpi=203):
    """Return the text and the centre in mm of each QR code on the rasterised pages."""
    found = []
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        for page in document:
            image = page.render(scale=dpi / 72, grayscale=True).to_pil()
            for code in zxingcpp.read_barcodes(image, zxingcpp.BarcodeFormat.QRCode):
                first, last = code.position.top_left, code.position.bottom_right
                centre_mm = ((first.x + last.x) * 12.7 / dpi, (first.y + last.y) * 12.7 / dpi)
                found.append((code.text, centre_mm))
    return found
