"""Cells and keys that are kept but not evaluated, although they seem to bear on the result."""

import re
from collections.abc import Iterator, Mapping

from ...language.translation import tr
from ..records import Item, Records, Run, Weighing
from .expectation import Misfit, likely_cause, value_key

_FAILED = re.compile(r"fail(ed|s)?|nicht bestanden|undicht|n\.? ?i\.? ?o\.?|torn|damaged|gerissen")
_YES, _NO = re.compile(r"y(es)?|ja?|true|wahr"), re.compile(r"no?|nein|false|falsch")
_GOOD_IF_YES = re.compile(r"intact|intakt|unversehrt|tight|dicht(?!e)|pass|bestanden|(?<![a-z])ok")
_BAD_IF_YES = re.compile(r"damage|torn|schaden|beschädigt|riss|fail|leaking|undicht")
_OF_A_LEAK_TEST = re.compile(r"leak|leck|dicht(?!e)")
_AFTER = re.compile(r"after|post|end|nach|final")
# The columns and keys whose absence changes a result in silence, each with its other names.
_OTHER_NAMES = {
    "meter_factor": re.compile(r"(meter|gas|calib|kalib|corr|korr).*fa[ck]tor|gamma"),
    "dilution_ratio": re.compile(r"(dilut|verd).*(ratio|fa[ck]tor|verh)"),
    "reference_o2_pct": re.compile(r"(ref|bezug).*(o2|oxy|sauer)|(o2|oxy|sauer).*(ref|bezug)"),
    "decision_rule": re.compile(r"decision|entscheid|^rule$|guard"),
}


def misfits_of_unknown_columns(records: Records) -> Iterator[Misfit]:
    campaign = records.campaign
    unset = ["reference_o2_pct"] * (campaign.reference_o2_pct is None)
    unset += ["decision_rule"] * (campaign.decision_rule == "simple")
    yield from _of(None, campaign.model_extra or {}, unset)
    for run in (run for run in records.runs if run.extra):
        empty = run.lacks("meter_factor") if run.volume_stp_m3 is None else []
        yield from _of(run, run.extra, [*empty, *([] if run.diluted else ["dilution_ratio"])])
    of_items: list[Item | Weighing] = [*records.items, *records.weighings]
    for record in of_items:
        if record.extra:
            yield from _of(records.item[record.item], record.extra, [])


def _of(
    subject: Item | Run | None, cells: Mapping[str, object], empty: list[str]
) -> Iterator[Misfit]:
    for heading, cell in cells.items():
        name, text = heading.casefold(), str(cell).strip().casefold()
        meant = next((column for column in empty if _OTHER_NAMES[column].search(name)), None)
        if _tells_of_a_failure(name, text):
            meant = _column_for_a_failure(subject, name)
        elif meant is None or re.fullmatch(r"1([.,]0*)?|simple", text):
            continue
        key = value_key(subject, heading, str(cell))
        fact = tr(
            "“{heading}” is not known, so “{cell}” under it is not evaluated.",
            heading=heading,
            cell=cell,
        )
        if subject is not None:
            fact = f"{subject.item if isinstance(subject, Item) else subject.run}: {fact}"
        cause = meant and likely_cause(tr("another name for {column}", column=meant))
        yield Misfit(subject, key, True, fact, cause or "")


def _tells_of_a_failure(heading: str, cell: str) -> bool:
    if _BAD_IF_YES.search(heading):
        return bool(_YES.fullmatch(cell) or _FAILED.fullmatch(cell))
    return bool(_FAILED.fullmatch(cell) or (_GOOD_IF_YES.search(heading) and _NO.fullmatch(cell)))


def _column_for_a_failure(subject: Item | Run | None, heading: str) -> str | None:
    if _OF_A_LEAK_TEST.search(heading):
        return "leak_after" if _AFTER.search(heading) else "leak_before"
    if re.search(r"balance|waage", heading):
        return "balance_check"
    return "filter_intact" if "filter" in heading else None
