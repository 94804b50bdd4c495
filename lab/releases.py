"""A campaign's reports as the ledger has them: who signed, and what was issued."""

from dataclasses import dataclass
from datetime import datetime

from .history import Happening


@dataclass(frozen=True)
class Signature:
    name: str
    time: datetime
    meaning: str
    event: int = 0

    @classmethod
    def of(cls, happening: Happening) -> "Signature":
        return cls(happening.actor, happening.time, happening.body["meaning"], happening.seq)


@dataclass(frozen=True)
class Release:
    number: str
    # The campaign's last event before it. The report is of the records as they stood then.
    as_of: int
    signature: Signature
    sha256: str
    # The result as printed, for an amendment to say what it was.
    result: str
    reason: str | None
    # The edition of the rules that made the report.
    edition: int

    @classmethod
    def of(cls, number: str, happening: Happening) -> "Release":
        body, signature = happening.body, Signature.of(happening)
        # Reports name their edition from the second on.
        issued = body["sha256"], body["result"], happening.reason, body.get("edition", 1)
        return cls(number, body["as_of"], signature, *issued)
