"""The product as its users meet it: a command, a lab and a PDF."""

import sqlite3
import subprocess
import sys
from contextlib import closing
from datetime import UTC, datetime
from pathlib import Path

import pypdfium2
import zxingcpp

from dustledger.lab.intake import store_campaign
from dustledger.models.database import Database
from dustledger.schemas.folder import read_campaign

COMMAND = str(Path(sys.executable).parent / "dustledger")
NOW = datetime(2026, 6, 1, 12, tzinfo=UTC)


def dustledger(*arguments, **options):
    command = [COMMAND, *map(str, arguments)]
    return subprocess.run(command, capture_output=True, text=True, timeout=300, **options)


def store(lab, folder, reason=None):
    return store_campaign(Database(lab, create=True), read_campaign(folder), "OP1", reason, NOW)


def sql(file, statement):
    with closing(sqlite3.connect(file)) as connection, connection:
        return connection.execute(statement).fetchall()


def pdf_pages(pdf):
    """Each page's text, with every run of white space as one space."""
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        return [" ".join(page.get_textpage().get_text_range().split()) for page in document]


def scan_pdf(pdf, dpi=203):
    """Every QR code that a scanner finds on the rasterised pages: its text and centre in mm."""
    found = []
    with closing(pypdfium2.PdfDocument(pdf)) as document:
        for page in document:
            image = page.render(scale=dpi / 72, grayscale=True).to_pil()
            for code in zxingcpp.read_barcodes(image, zxingcpp.BarcodeFormat.QRCode):
                first, last = code.position.top_left, code.position.bottom_right
                centre_mm = ((first.x + last.x) * 12.7 / dpi, (first.y + last.y) * 12.7 / dpi)
                found.append((code.text, centre_mm))
    return found
