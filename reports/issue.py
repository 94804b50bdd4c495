"""What a released report says of itself, beyond what its draft does."""

from dataclasses import dataclass

from ..lab.releases import Release, Signature


@dataclass(frozen=True)
class Amendment:
    replaces: Release
    reason: str
    changes: list[str]


@dataclass(frozen=True)
class Issue:
    number: str
    prepared: Signature
    # By the same person only where the lab has waived the second.
    released: Signature
    key: str
    # What stood against the release, each with the reviewer's statement on it.
    statements: list[tuple[str, str]]
    amendment: Amendment | None
