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
    def of(cls, event: Happening) -> "Signature":
        return cls(event.actor, event.time, event.body["meaning"], event.seq)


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
    def of(cls, number: str, event: Happening) -> "Release":
        body, signature = event.body, Signature.of(event)
        # Reports name their edition from the second on.
        details = body["sha256"], body["result"], event.reason, body.get("edition", 1)
        return cls(number, body["as_of"], signature, *details)
