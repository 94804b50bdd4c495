"""A stored campaign as the files of a campaign folder."""

from ..schemas.export import campaign_files, csv_file
from .campaigns import StoredCampaign


def exported_files(stored: StoredCampaign) -> dict[str, bytes]:
    """`codes.csv` and `corrections.csv` are for people; they are not read back."""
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
    }
