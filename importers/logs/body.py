"""This module reads the rows of a long text log with pandas, one part on each core."""

import io
import os
import re
import warnings
from concurrent.futures import ThreadPoolExecutor
from itertools import pairwise

import pandas as pd

from ...readers import numbers
from ...readers.grid import MAX_ROWS, Grid, UnreadableError
from ...readers.loader import FileLoader
from ...readers.text import decode_text
from .numbers import EMPTY

_LINE = rb"[^\r\n]*(?:\r+\n?|\n)"
_MAX_PARTS, _MIN_PART_BYTES = 8, 200_000


def read_body(top: Grid, first: int, width: int, mark: str, loader: FileLoader) -> pd.DataFrame:
    """Read a log from row `first` of `top` to its end, in the header's `width` columns."""
    content, encoding = loader.files[top.file], loader.encoding(top.file)
    if encoding not in ("utf-8", "cp1252"):
        content, encoding = decode_text(content, encoding).encode(), "utf-8"
    number, example = top.rows[first]
    first_line = re.match(rb"(?:%b){%d}(%b)" % (_LINE, number - 1, _LINE), content)
    if first_line is None:
        raise UnreadableError("the same line ending throughout. Save the file again as CSV")
    text_columns = [
        col for col, cell in enumerate(example) if cell not in EMPTY and not numbers.is_number(cell)
    ]

    def read(span: tuple[int, int]) -> pd.DataFrame:
        # Each part starts with the first row, or pandas could take a spare cell for an index.
        part = io.BytesIO(first_line[1] + memoryview(content)[span[0] : span[1]])
        try:
            frame = pd.read_csv(
                part,
                sep=top.delimiter,
                header=None,
                names=range(max(width, *(len(row) for _, row in top.rows[first:]))),
                dtype=dict.fromkeys(text_columns, object),
                decimal=mark,
                na_values=EMPTY,
                skipinitialspace=True,
                nrows=MAX_ROWS + 1,
                encoding=encoding,
            )
        except ValueError as error:
            line = re.search(r"line (\d+)", str(error))
            row = len(content[: span[0]].splitlines()) - 1 + int(line[1]) if line else None
            raise UnreadableError(f"{width} cells as in the header, or fewer", row) from error
        return frame.iloc[int(span[0] > first_line.end()) :, :width]

    # A column with text among its numbers is parsed later, so the warning is not needed.
    no_warnings = warnings.catch_warnings(action="ignore", category=pd.errors.DtypeWarning)
    with no_warnings, ThreadPoolExecutor() as pool:
        frames = list(pool.map(read, _split_spans(content, first_line.end())))
    if sum(map(len, frames)) > MAX_ROWS:
        raise UnreadableError(f"at most {MAX_ROWS:,} rows")
    return pd.concat(frames, ignore_index=True)


def _split_spans(content: bytes, start: int) -> list[tuple[int, int]]:
    """Split the body into byte ranges of whole lines, one for each thread.

    A body with quotes stays in one piece, because a line may then end inside a cell.
    """
    length = len(content) - start
    count = min(os.cpu_count() or 1, _MAX_PARTS, length // _MIN_PART_BYTES)
    if content.find(b'"', start) >= 0:
        count = 1
    cuts = {content.find(b"\n", start + n * length // count) + 1 for n in range(1, count)}
    return list(pairwise([start, *sorted(cuts - {0}), len(content)]))
