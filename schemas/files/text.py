"""Bytes into text, however Windows or a spreadsheet saved them."""

import codecs
import re

from .grid import UnreadableError

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_CHUNK_BYTES = 2**18
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
# What a spreadsheet would run as a formula, behind any apostrophes that already guard it.
_FORMULA = re.compile(r"'*[=+\-@]")


def encoding_of(content: bytes) -> str:
    for bom, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(bom):
            return encoding
    if b"\0" in content[:2]:
        return "utf-16-be" if content[0] == 0 else "utf-16-le"
    try:
        # In pieces, which spares a long log a copy of itself.
        decoder = codecs.getincrementaldecoder("utf-8")()
        for i in range(0, len(content) + 1, _CHUNK_BYTES):
            decoder.decode(content[i : i + _CHUNK_BYTES], i + _CHUNK_BYTES > len(content))
    except UnicodeDecodeError:
        return "cp1252"
    return "utf-8"


def decoded(content: bytes, encoding: str, is_complete: bool = True) -> str:
    """With every line ended by a line feed alone."""
    try:
        text = codecs.getincrementaldecoder(encoding)().decode(content, is_complete)
    except UnicodeError:
        raise UnreadableError("text in UTF-8, UTF-16 or Windows-1252, or a workbook") from None
    text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
    if control := CONTROL_CHARACTER.search(text):
        raise UnreadableError("plain text", text.count("\n", 0, control.start()) + 1, control[0])
    return text


def top_lines(content: bytes, encoding: str, max_bytes: int) -> str:
    return decoded(content[:max_bytes], encoding, is_complete=False).rpartition("\n")[0]


def guarded(text: str) -> str:
    """Text for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
