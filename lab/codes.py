"""Item codes: seven characters that survive any keyboard layout, the last of them a check."""

import hashlib
from collections.abc import Iterator
from itertools import count

from ..methods.vocabulary import Kind

ALPHABET = "0123456789BCDEFGHJKLNPRSTUVX"
_INITIALS: dict[Kind, str] = {
    "filter": "F",
    "sleeve": "S",
    "rinse": "R",
    "probe": "N",
    "piece": "P",
}
# With a prime modulus and distinct weights, any one wrong character and any swap of two shows.
_MODULUS = 29
_DRAWN = 5
# Without vowels, no code spells a word.
_CONSONANTS_AND_DIGITS = ALPHABET.replace("E", "").replace("U", "")


def check_character(body: str) -> str | None:
    """The character that completes a code. One body in 29 has none, and is never issued."""
    value = sum(weight * ALPHABET.index(char) for weight, char in enumerate(body, 1)) % _MODULUS
    return ALPHABET[value] if value < len(ALPHABET) else None


def candidate_codes(campaign: str, item: str, kind: Kind) -> Iterator[str]:
    """Codes for an item, of which it takes the first that is free.

    They follow from its ids, so a campaign that moves to another lab keeps its printed labels.
    """
    for attempt in count():
        digest = hashlib.sha256(f"{campaign}\0{item}\0{attempt}".encode()).digest()
        drawn = (_CONSONANTS_AND_DIGITS[b % len(_CONSONANTS_AND_DIGITS)] for b in digest[:_DRAWN])
        body = _INITIALS[kind] + "".join(drawn)
        if check := check_character(body):
            yield body + check
