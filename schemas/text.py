"""Bytes into text, however Windows or a spreadsheet saved them."""

import codecs
import re
from dataclasses import dataclass, field
from pathlib import Path

from ..errors import Problem

MAX_FILE_BYTES = 100 * 2**20

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
CONTROL_CHARACTER = re.compile(r"[\x00-\x08\x0b\x0c\x0e-\x1f\x7f]")
# What a spreadsheet would run as a formula, behind any apostrophes that already guard it.
_FORMULA = re.compile(r"'*[=+\-@]")


@dataclass
class Reading:
    """What reading a campaign has come across so far."""

    problems: list[Problem] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    files: dict[str, bytes] = field(default_factory=dict)

    def bytes_of(self, path: Path) -> bytes | None:
        if path.name not in self.files:
            try:
                if path.stat().st_size > MAX_FILE_BYTES:
                    limit = f"a file of at most {MAX_FILE_BYTES // 2**20} MB"
                    self.problems.append(Problem(path.name, limit))
                    return None
                self.files[path.name] = path.read_bytes()
            except OSError as error:
                expected = f"a file that can be read ({error.strerror})"
                self.problems.append(Problem(path.name, expected))
                return None
        return self.files[path.name]

    def text_of(self, path: Path) -> str | None:
        content = self.bytes_of(path)
        if content is None:
            return None
        try:
            text = content.decode(self._encoding(path, content))
        except UnicodeError:
            self.problems.append(Problem(path.name, "text in UTF-8, UTF-16 or Windows-1252"))
            return None
        text = re.sub(r"\r+\n?", "\n", text.lstrip("\ufeff").rstrip("\x1a"))
        if control := CONTROL_CHARACTER.search(text):
            row = text.count("\n", 0, control.start()) + 1
            self.problems.append(Problem(path.name, "plain text", row, value=control[0]))
            return None
        return text

    def _encoding(self, path: Path, content: bytes) -> str:
        for mark, encoding in _MARKS:
            if content.startswith(mark):
                return encoding
        if b"\0" in content[:2]:
            return "utf-16-be" if content[0] == 0 else "utf-16-le"
        try:
            content.decode("utf-8")
        except UnicodeDecodeError:
            self.warnings.append(
                f"{path.name} is not UTF-8 and was read as Windows-1252. "
                f"If names look wrong, save it as UTF-8."
            )
            return "cp1252"
        return "utf-8"


def guarded(text: str) -> str:
    """Text for a CSV cell, behind an apostrophe if a spreadsheet would take it for a formula."""
    return f"'{text}" if _FORMULA.match(text) else text


def unguarded(text: str) -> str:
    return text[1:] if text.startswith("'") and _FORMULA.match(text) else text
