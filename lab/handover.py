"""A stored campaign as the files of a campaign folder."""

from decimal import Decimal

from ..schemas.export import campaign_files, csv_file
from .campaigns import StoredCampaign

_BENCH_FILES = {
    "bench-readings.csv": (
        "reading",
        ("stage", "number", "mass_mg", "balance_name", "source", "raw_line"),
    ),
    "bench-moves.csv": ("whereabouts", ("place_name", "tray_name", "recipient", "keep_until")),
    "bench-notes.csv": ("note", ("text", "photo")),
}


def exported_files(stored: StoredCampaign) -> dict[str, bytes]:
    """All beyond the campaign's own files is for people, and is not read back."""
    records, zone = stored.records, stored.records.campaign.zone
    codes = [
        (item.item, stored.codes[item.item], stored.prints[item.item]) for item in records.items
    ]
    corrections = [
        (
            c.seq,
            c.recorded_at.replace(microsecond=0),
            c.actor,
            c.change.verb,
            c.change.entry.title,
            *difference,
            c.reason,
        )
        for c in stored.corrections
        for difference in c.change.differences(zone)
    ]
    header = ("event", "time", "by", "action", "record", "field", "old", "new", "reason")
    return {
        **campaign_files(records),
        "codes.csv": csv_file(("item", "code", "reprints"), codes, zone),
        "corrections.csv": csv_file(header, corrections, zone),
        **{name: _bench_csv(stored, *kind) for name, kind in _BENCH_FILES.items() if stored.live},
    }


def _bench_csv(stored: StoredCampaign, kind: str, keys: tuple[str, ...]) -> bytes:
    rows = [
        (
            *(e.seq, item, e.time, e.actor, e.verb),
            *(Decimal(e.body[key]) if key == "mass_mg" else e.body.get(key) for key in keys),
            *(e.reason, e.request in history.voided),
        )
        for item, history in stored.histories.items()
        for e in history.happenings
        if e.kind == kind
    ]
    header = ("event", "item", "time", "by", "action", *keys, "reason", "voided")
    return csv_file(header, rows, stored.records.campaign.zone)
