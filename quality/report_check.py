"""Checking a report with nothing but its own file."""

import io
import json
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pypdf import PdfReader

from .. import __version__
from ..errors import InputError
from ..lab.signing import fingerprint
from ..language.current import speaking
from ..methods.comparison import twins_of
from ..methods.evaluation import Evaluation, evaluate
from ..reports import further_results, quality_tables, run_tables, verdict_tables, weighing_tables
from ..reports.proof import MANIFEST, RESULTS, seal_of
from ..reports.summary import summarise
from ..schemas.columns import TABLES
from ..schemas.folder import read_campaign
from ..schemas.results import Results

_RECORDS = (
    "campaign.toml",
    "method.toml",
    *(f"{table}.csv" for table in TABLES if table != "logged"),
)
_IF_ANY = ("logged.csv",)
_MOST_FAULTS = 20
_CHANGED = "The file was changed after it was signed."


@dataclass
class ReportCheck:
    faults: list[str] = field(default_factory=list)
    campaign: str | None = None
    # None for a draft.
    number: str | None = None
    key: str | None = None
    event: int | None = None
    hash: str | None = None
    figures: int = 0


def check_report(pdf: bytes, expected_key: str | None = None) -> ReportCheck:
    found, seal = ReportCheck(), seal_of(pdf)
    if seal is None and not pdf.startswith(b"%PDF"):
        raise InputError("This is not a PDF.")
    if seal is not None and not seal.is_whole:
        return ReportCheck([_CHANGED])
    claims_a_seal = b"%dustledger-signature" in pdf
    try:
        files, text = _opened(pdf)
    # A damaged PDF can make its reader fail in any way.
    except Exception as error:
        if claims_a_seal:
            return ReportCheck([_CHANGED])
        raise InputError("This is not a whole report of dustledger's, with its records.") from error
    manifest = json.loads(files[MANIFEST])
    if seal is None and claims_a_seal and manifest["key"]:
        return ReportCheck([_CHANGED])
    found.campaign, found.number = manifest["campaign"], manifest["number"]
    found.event, found.hash = manifest["event"], manifest["hash"]
    found.key = fingerprint(seal.public_key) if seal else None
    if found.key != manifest["key"]:
        signer = f"is signed by {found.key}" if found.key else "bears no sound signature"
        found.faults.append(f"The report names the key {manifest['key']}, but {signer}.")
    if expected_key is not None and _digits(expected_key) != _digits(found.key or "none"):
        found.faults.append(f"The report is not signed by the key {expected_key}.")
    try:
        evaluation = _recomputed(files)
    except InputError as refusal:
        found.faults.append(f"The records inside it cannot be read. {refusal}")
        return found
    compared = list(
        _pairs(json.loads(files[RESULTS]), json.loads(Results(evaluation).to_json()), "")
    )
    found.figures = sum(isinstance(stated, float) for _, stated, _ in compared)
    faults = [
        f"{at} is stated as {a!r}, and comes to {b!r}." for at, a, b in compared if _differ(a, b)
    ]
    # A signature vouches for the print. Another release may lay a draft out in another way.
    if manifest["key"] is None and manifest["version"] == __version__:
        faults += _misprinted(evaluation, text)
    found.faults += faults[:_MOST_FAULTS]
    return found


def _digits(key: str) -> str:
    return re.sub(r"[\s:-]", "", key).upper()


def _opened(pdf: bytes) -> tuple[dict[str, bytes], str]:
    """Its attachments, and if it is a draft, the text of its pages."""
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    reader = PdfReader(io.BytesIO(pdf))
    attached = reader.attachments
    files = {name: attached[name][0] for name in (*_RECORDS, RESULTS, MANIFEST)}
    files |= {name: attached[name][0] for name in _IF_ANY if name in attached}
    manifest = json.loads(files[MANIFEST])
    for key in ("campaign", "number", "event", "hash", "key", "version"):
        manifest[key]
    json.loads(files[RESULTS])["runs"]
    pages = reader.pages if manifest["key"] is None else ()
    return files, " ".join(page.extract_text() for page in pages)


def _recomputed(files: dict[str, bytes]) -> Evaluation:
    with TemporaryDirectory() as folder:
        for name in files.keys() & {*_RECORDS, *_IF_ANY}:
            (Path(folder) / name).write_bytes(files[name])
        return evaluate(read_campaign(folder).records)


def _pairs(stated: Any, recomputed: Any, at: str) -> Iterator[tuple[str, Any, Any]]:
    """All that the report states. A later release may word things anew, or add keys and notes."""
    if at == "findings" and isinstance(stated, list):
        yield at, _weighty(stated), _weighty(recomputed)
    elif isinstance(stated, dict) and isinstance(recomputed, dict):
        for key in (key for key in stated if key != "remarks"):
            yield from _pairs(stated[key], recomputed.get(key), f"{at} {key}".strip())
    elif (
        isinstance(stated, list) and isinstance(recomputed, list) and len(stated) == len(recomputed)
    ):
        for one, other in zip(stated, recomputed, strict=True):
            name = next(iter(one.values()), "") if isinstance(one, dict) else ""
            yield from _pairs(one, other, f"{at} {name}".strip())
    else:
        yield at, stated, recomputed


def _weighty(findings: list[dict[str, str]]) -> list[str]:
    return sorted(f"{f['code']} {f['subject']}" for f in findings if f["severity"] != "note")


def _differ(stated: Any, recomputed: Any) -> bool:
    if isinstance(stated, float) and isinstance(recomputed, float):
        return not math.isclose(stated, recomputed, rel_tol=1e-9, abs_tol=1e-9)
    return bool(stated != recomputed)


def _misprinted(english: Evaluation, text: str) -> Iterator[str]:
    """The verdict, the mean, and the figures of each row of the tables of results."""
    records, printed = english.records, " ".join(text.split())
    with speaking(records.campaign.language):
        evaluation = evaluate(records)
        summary, no_codes = summarise(evaluation), dict.fromkeys(records.item, "")
        tables = (
            summary.runs,
            run_tables.dust(evaluation),
            further_results.fractions(evaluation),
            further_results.emission(evaluation),
            further_results.gases(evaluation),
            verdict_tables.levels(evaluation),
            verdict_tables.pairs(twins_of(evaluation)),
            quality_tables.blanks(evaluation),
            weighing_tables.masses(evaluation, no_codes),
        )
    rows = [[summary.verdict], *([[summary.mean[0], "±", summary.mean[1]]] if summary.mean else [])]
    for table in tables:
        numeric = [at for at, heading in enumerate(table.headings) if heading.numeric]
        rows += [
            [row[at].text for at in numeric if re.search(r"\d", row[at].text)] for row in table.rows
        ]
    for row in filter(None, rows):
        words = (r"\s*".join(map(re.escape, cell.replace(" ", ""))) for cell in row)
        if not re.search(r"(?<![\d−])" + r"[^\d−]*".join(words) + r"(?!\d)", printed):
            yield f"The pages do not show {' '.join(row)}, which the records give."
