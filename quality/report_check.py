"""Checking a report with nothing but its own file, under the edition of the rules that made it."""

import io
import json
import logging
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

from pypdf import PdfReader

from .. import __version__
from ..errors import InputError
from ..lab.signing import fingerprint
from ..language.current import speaking
from ..language.phrases import listed
from ..methods.editions import CURRENT, EDITIONS
from ..methods.evaluation import Evaluation, evaluate
from ..methods.findings import CODE_NAMES, finding
from ..methods.records import Item, Records, Run
from ..reports.proof import MANIFEST, RESULTS, seal_of
from ..schemas.columns import TABLES
from ..schemas.folder import read_campaign
from ..schemas.results import Results
from .printed_pages import check_pages
from .rule_changes import differences_today

_RECORDS = ("campaign.toml", "method.toml", *(f"{table}.csv" for table in TABLES))
_IN_EVERY_REPORT = (*_RECORDS[:2], "items.csv", "runs.csv", "weighings.csv", RESULTS, MANIFEST)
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
    # How many figures were recomputed.
    figures: int = 0
    edition: int | None = None
    # Neither of these two is a fault.
    differs_today: list[str] = field(default_factory=list)
    not_checked: list[str] = field(default_factory=list)


@dataclass(frozen=True)
class _Report:
    files: dict[str, bytes]
    manifest: dict[str, Any]
    results: dict[str, Any]
    # The text of a draft's pages. A signature vouches for those of a released report.
    text: str
    # Whether a viewer has put notes or shapes on the pages of a draft, which could hide a figure.
    is_annotated: bool

    @property
    def edition(self) -> int:
        """Reports name their edition from the second on."""
        return int(self.manifest.get("edition", 1))

    @property
    def is_of_this_release(self) -> bool:
        return (self.manifest["version"], self.edition) == (__version__, CURRENT.number)


def check_report(pdf: bytes, expected_key: str | None = None) -> ReportCheck:
    """Check the signature, recompute the figures, and say what today's rules would change."""
    seal = seal_of(pdf)
    if seal is None and not pdf.startswith(b"%PDF"):
        raise InputError("This is not a PDF.")
    if seal is not None and not seal.is_whole:
        return ReportCheck([_CHANGED])
    claims_a_seal = b"%dustledger-signature" in pdf
    try:
        report = _opened(pdf)
    # A damaged PDF can make its reader fail in any way.
    except Exception as error:
        if claims_a_seal:
            return ReportCheck([_CHANGED])
        raise InputError("This is not a whole report of dustledger's, with its records.") from error
    manifest = report.manifest
    if seal is None and claims_a_seal and manifest["key"]:
        return ReportCheck([_CHANGED])
    found = ReportCheck(
        **{name: manifest[name] for name in ("campaign", "number", "event", "hash")},
        key=fingerprint(seal.public_key) if seal else None,
        edition=report.edition,
    )
    _check_key(found, manifest["key"], expected_key)
    with speaking("en"):
        _check_figures(found, report)
    found.not_checked.append(
        "Whether the laboratory's ledger holds these records. The laboratory can show that with "
        "verify --lab and --head."
    )
    del found.faults[_MOST_FAULTS:]
    return found


def _opened(pdf: bytes) -> _Report:
    logging.getLogger("pypdf").setLevel(logging.CRITICAL)
    reader = PdfReader(io.BytesIO(pdf))
    attached = reader.attachments
    files = {name: attached[name][0] for name in _IN_EVERY_REPORT}
    files |= {name: attached[name][0] for name in _RECORDS if name in attached}
    manifest, results = json.loads(files[MANIFEST]), json.loads(files[RESULTS])
    # Each of these raises if it is absent or malformed.
    for key in ("campaign", "number", "event", "hash", "key", "version"):
        manifest[key]
    int(manifest.get("edition", 1)), results["runs"], _weighty(results["findings"])
    pages = reader.pages if manifest["key"] is None else ()
    marks = (mark.get_object() for page in pages for mark in page.annotations or ())
    is_annotated = any(mark["/Subtype"] != "/Link" for mark in marks)
    text = " ".join(page.extract_text() for page in pages)
    return _Report(files, manifest, results, text, is_annotated)


def _check_key(found: ReportCheck, named: str | None, expected: str | None) -> None:
    if found.key != named:
        signer = f"is signed by {found.key}" if found.key else "bears no sound signature"
        found.faults.append(f"The report names the key {named}, but {signer}.")
    if expected is not None and _digits(expected) != _digits(found.key or "none"):
        found.faults.append(f"The report is not signed by the key {expected}.")
    if found.key is None:
        found.not_checked.append("Who made it. Anybody can make a draft of any records.")
    elif expected is None:
        found.not_checked.append("Whether the key is the laboratory's. Ask it, and give --key.")


def _digits(key: str) -> str:
    return re.sub(r"[\s:-]", "", key).upper()


def _check_figures(found: ReportCheck, report: _Report) -> None:
    # What a signed report of another release states was right by that release's own checks.
    is_vouched_for = found.key is not None and not report.is_of_this_release
    if report.results.get("summary", {}).get("edition", 1) != report.edition:
        found.faults.append("The report names two different editions of the rules.")
    if report.is_annotated:
        found.faults.append("Notes or shapes were added to its pages.")
    if (edition := EDITIONS.get(report.edition)) is None:
        if found.key is None and report.manifest["version"] == __version__:
            found.faults.append(f"The release that it names has no edition {report.edition}.")
        found.not_checked.append(
            f"Any figure. The report follows edition {report.edition} of the rules, and this "
            f"release knows them up to {CURRENT.number}. Use a newer dustledger."
        )
        return
    try:
        records = _records_in(report)
    except InputError as refusal:
        if is_vouched_for:
            found.not_checked.append(f"Any figure. This release refuses its records. {refusal}")
        else:
            found.faults.append(f"The records inside it cannot be read. {refusal}")
        return
    evaluation = _as_issued(found, report, evaluate(records, edition), is_vouched_for)
    compared = list(_pairs(report.results, json.loads(Results(evaluation).to_json()), ""))
    found.figures = sum(isinstance(stated, float) for _, stated, _ in compared)
    found.faults += (
        f"{at} is stated as {a!r}, and comes to {b!r}." for at, a, b in compared if _differ(a, b)
    )
    if report.manifest["key"] is None:
        _check_pages(found, report, evaluation)
    if not report.is_of_this_release:
        found.differs_today = differences_today(evaluation, evaluate(records))


def _records_in(report: _Report) -> Records:
    with TemporaryDirectory() as folder:
        for name in report.files.keys() & _RECORDS:
            (Path(folder) / name).write_bytes(report.files[name])
        return read_campaign(folder).records


def _as_issued(
    found: ReportCheck, report: _Report, evaluation: Evaluation, is_vouched_for: bool
) -> Evaluation:
    """Take the report's own findings where the release that made it looked for others.

    The first releases had fewer checks than edition 1 ended with, and their results no `means`.
    """
    stated = report.results["findings"]
    is_alike = _weighty(stated) == _weighty([vars(one) for one in evaluation.findings])
    if is_alike or not (is_vouched_for or (report.edition == 1 and "means" not in report.results)):
        return evaluation
    found.not_checked.append(
        "Its findings, which are taken as stated. The release that made it had other checks."
    )
    records = evaluation.records
    known = {(one.code, one.subject): one for one in evaluation.findings}
    subjects: dict[str, Item | Run] = {**records.item, **records.run}
    findings = [
        replace(
            known.get((f["code"], f["subject"]))
            or finding(f["code"], "note", subjects[f["subject"]], f["message"]),
            severity=f["severity"],
        )
        for f in stated
        if f["subject"] in subjects and f["code"] in CODE_NAMES
    ]
    return replace(evaluation, findings=findings)


def _check_pages(found: ReportCheck, report: _Report, evaluation: Evaluation) -> None:
    # One character that no font had makes the text of the whole font unreadable to pypdf.
    if "\0" in report.text:
        found.not_checked.append("The pages, whose text cannot be read out of the file.")
        return
    language = evaluation.records.campaign.language
    with speaking(language):
        # Findings are worded as they are found. Only this release's wording is looked for.
        is_reworded = language != "en" and report.is_of_this_release
        worded = evaluate(evaluation.records) if is_reworded else evaluation
        faults, unchecked = check_pages(worded, report.text, report.is_of_this_release)
    found.faults += faults
    if unchecked:
        why = "" if report.is_of_this_release else ", which another release laid out"
        found.not_checked.append(
            f"Some lines of these parts of the pages{why}: {listed(unchecked)}."
        )
    found.not_checked.append(
        "The charts, running heads and explanatory text, anything drawn over the text, and what "
        "the pages take from the ledger: label codes, corrections, attached files and doubts "
        "about equipment."
    )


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
