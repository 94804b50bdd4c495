"""Columns that claim the same role: which are one series, which are something else, and doubts."""

import re
from collections.abc import Container, Iterator

from ...language.phrases import listed
from ...methods.records import grouped
from .guessing import words_of
from .roles import IGNORE, OF_A_RUN, claim_of, mass_of

# What may differ between the headings of one series.
_COUNTING = re.compile(
    r"\b(\d+|[a-c]|i+|st|nd|rd|th|first|second|third|erste|zweite|dritte|repeat|rep|reweigh|dup"
    r"|duplicate|wdh|wiederholung|no|nr|mg|g|ug|mass|masse|weight|wt|gewicht)\b"
)
_ANOTHER_THING = re.compile(
    r"\b(corr\w*|korr\w*|adj\w*|blank|blind\w*|ref\w*|control|kontroll\w*|\w*veraschung|ash\w*)\b"
)
_HOW = 'Settle it with --column "HEADING={role}" for those that count'


def _family(heading: str) -> str:
    return " ".join(_COUNTING.sub("", words_of(heading)).split())


def without_others(headings: list[str], roles: list[str], named: Container[int]) -> list[str]:
    """One that the user has named wins, and so does a plain one with a unit."""
    kept = list(roles)
    for claim, rivals in grouped(range(len(roles)), lambda at: claim_of(roles[at])).items():
        if claim == IGNORE:
            continue
        best = (
            [at for at in rivals if at in named]
            or [
                at
                for at in rivals
                if not _ANOTHER_THING.search(words_of(headings[at])) and roles[at] != claim
            ]
            or [at for at in rivals if not _ANOTHER_THING.search(words_of(headings[at]))]
            or rivals
        )
        families = {_family(headings[at]) for at in best} if mass_of(claim) else set()
        for at in rivals:
            if at not in best and _family(headings[at]) not in families:
                kept[at] = IGNORE
        # Of these, one is as good as another, or they are only compared.
        if claim not in (*OF_A_RUN, "tare", "gross", "reading"):
            for at in best[1:]:
                kept[at] = IGNORE
    return kept


def doubts(headings: list[str], roles: list[str], named: Container[int]) -> Iterator[str]:
    """Averaging a front filter with a back filter would give a wrong mass without a word."""
    claims = grouped(
        (at for at, r in enumerate(roles) if r != IGNORE), lambda at: claim_of(roles[at])
    )
    tares, grosses = claims.get("tare", []), claims.get("gross", [])
    in_pairs = tares and grosses and tares[0] < grosses[0] < tares[-1]
    for claim, rivals in claims.items():
        is_series = mass_of(claim) and len({_family(headings[at]) for at in rivals}) == 1
        is_settled = mass_of(claim) and all(at in named for at in rivals)
        if rivals[1:] and not is_settled and (not is_series or (in_pairs and claim == "tare")):
            names = listed(repr(headings[at]) for at in rivals)
            yield f"one {claim}, but {names} may differ. {_HOW.format(role=roles[rivals[0]])}"
