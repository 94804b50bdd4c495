"""This module embeds the records in a report, and signs the PDF with the lab's key.

The signature is a PDF comment just before the last `startxref`, where it moves no object. It signs
the whole file without that line, whereas a PDF's own signatures leave some bytes out.
"""

import json
import re
from dataclasses import dataclass

from .. import __version__
from ..exports.campaign_folder import campaign_files
from ..lab.integrity.signing import LabKey, is_valid_signature
from ..lab.state.stored_campaign import StoredCampaign
from ..language.current import use_language
from ..methods.evaluation import Evaluation
from .issue import Issue

MANIFEST, RESULTS = "ledger.json", "results.json"
_SIGNATURE = re.compile(
    rb"%dustledger-signature ed25519 ([0-9a-f]{64}) ([0-9a-f]{128})\n"
    rb"(?=startxref\s+\d+\s+%%EOF\s*\Z)"
)


@dataclass(frozen=True)
class PdfSignature:
    """A PDF's signature names a public key, and is valid if the file has not been changed."""

    public_key: str
    is_valid: bool


def embedded_files(
    evaluation: Evaluation, stored: StoredCampaign, issue: Issue | None
) -> dict[str, bytes]:
    """Return the files to embed in a report: its records, its results and a manifest."""
    # This import is late, so that a server's first page need not wait for pandas.
    from ..exports.results import Results

    with use_language("en"):
        results = Results(evaluation.translated()).to_json()
    manifest = {
        "version": __version__,
        "edition": evaluation.edition.number,
        "campaign": evaluation.records.campaign.id,
        "event": stored.head.seq,
        "hash": stored.head.hash,
        "number": issue and issue.number,
        "key": issue and issue.key,
    }
    return {
        **campaign_files(evaluation.records),
        RESULTS: results.encode(),
        MANIFEST: json.dumps(manifest, indent=1).encode(),
    }


def sign_pdf(pdf: bytes, key: LabKey) -> bytes:
    """Return the PDF with the lab's signature inserted."""
    position = pdf.rindex(b"startxref")
    line = f"%dustledger-signature ed25519 {key.public} {key.sign(pdf)}\n"
    return pdf[:position] + line.encode() + pdf[position:]


def read_signature(pdf: bytes) -> PdfSignature | None:
    """Read and check a PDF's signature, or return None if it has none."""
    if (match := _SIGNATURE.search(pdf)) is None:
        return None
    unsigned, public = pdf[: match.start()] + pdf[match.end() :], match[1].decode()
    return PdfSignature(public, is_valid_signature(unsigned, public, match[2].decode()))
