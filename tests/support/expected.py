"""These helpers find the worked examples beside the checkout, and compare results with them."""

import json
import math
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
EXAMPLE = ROOT / "examples" / "pellet-boiler"
_WORKED = ROOT.parent / "shared" / "campaigns"
WORKED_EXAMPLES = [
    "csu-burn-tests",
    "tfz",
    "dbfz-tk01b",
    "dbfz-tk01b-with-faults",
    "dbfz-tk02",
    "dbfz-tk03",
    "zae-long-term",
    "dilution-tunnel",
    "iso-13271",
]


def worked_examples_here():
    return {name: _WORKED / name for name in WORKED_EXAMPLES if (_WORKED / name).is_dir()}


def worked_example(name):
    if not (_WORKED / name).is_dir():
        pytest.skip("the worked examples are not ours to ship, and ../shared does not hold them")
    return _WORKED / name


def mismatches(results, folder):
    """List the ways in which the results differ from a folder's expected.json.

    Figures must agree within 0.01 %, and uncertainties within 1 %. Each listed finding must be
    there, and any other finding must be a note.
    """
    expected = json.loads((folder / "expected.json").read_text())
    wrong = []
    for table, key in (("runs", "run"), ("items", "item")):
        rows = {row[key]: row for row in results[table]}
        for wanted in expected.get(table, []):
            for name, value in wanted.items():
                found = rows[wanted[key]][name]
                if not _agree(found, value, 0.01 if "uncertainty" in name else 0.0001):
                    wrong.append((wanted[key], name, found, value))
    found, listed = (
        {(f["code"], f["severity"], f["subject"]) for f in side["findings"]}
        for side in (results, expected)
    )
    return wrong + sorted(listed - found) + sorted(f for f in found - listed if f[1] != "note")


def _agree(found, value, share):
    if isinstance(value, float) and found is not None:
        return math.isclose(found, value, rel_tol=share, abs_tol=1e-5)
    return found == value


def real_file(name):
    path = _WORKED.parent / "data" / name
    if not path.is_file():
        pytest.skip("other labs' files are not ours to ship, and ../shared does not hold them")
    return path
