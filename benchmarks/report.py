"""Time the measuring report of 12 synthetic runs, in a process that has already rendered one.

Usage: ./benchmark report
"""

import gc
import html
import io
import sys
import tempfile
import time
from collections.abc import Callable
from datetime import UTC, datetime
from pathlib import Path
from statistics import median

import weasyprint
from evaluating import Campaign
from pypdf import PdfReader
from timing import Scoreboard

from dustledger.importers.campaign_folder import read_campaign
from dustledger.lab.intake import store_campaign
from dustledger.lab.state.stored_campaign import StoredCampaign, load_campaign
from dustledger.methods.evaluation import evaluate
from dustledger.models.database import Database
from dustledger.reports.measuring_report import measuring_report

RUNS, TURNS = 12, 7
NOW = datetime(2026, 6, 1, tzinfo=UTC)


def stored_in(scratch: Path, campaign: Campaign) -> StoredCampaign:
    """Store the campaign in a new lab, and return it as loaded from there."""
    folder, lab = read_campaign(campaign.write(scratch / "campaign")), scratch / "lab"
    store_campaign(Database(lab, create=True), folder, "benchmark", None, NOW)
    return load_campaign(Database(lab), folder.records.campaign.id)


def plain_tables(campaign: Campaign) -> bytes:
    """Render the campaign's items, runs and weighings as unstyled tables, which is the baseline."""
    page = "<style>body { font-size: 6pt }</style>"
    for name in ("items", "runs", "weighings"):
        rows = (row.values() for row in campaign.tables[name])
        cells = ("".join(f"<td>{html.escape(str(cell))}</td>" for cell in row) for row in rows)
        page += f"<table><tr>{'<tr>'.join(cells)}</table>"
    return weasyprint.HTML(string=page).write_pdf()


def seconds_a_page(render: Callable[[], bytes]) -> tuple[float, int]:
    """Return the median time to render one page, and the number of pages."""

    def once() -> float:
        began = time.perf_counter()
        render()
        return time.perf_counter() - began

    pages = len(PdfReader(io.BytesIO(render())).pages)
    return median(once() for _ in range(TURNS)) / pages, pages


def main() -> int:
    # The commands that make reports set the same thresholds for garbage collection.
    gc.set_threshold(100_000, 50, 100)
    campaign = Campaign("dbfz-tk01b", RUNS)
    with tempfile.TemporaryDirectory() as scratch:
        stored = stored_in(Path(scratch), campaign)
    ours_s, pages = seconds_a_page(lambda: measuring_report(evaluate(stored.records), stored, NOW))
    plain_s, _ = seconds_a_page(lambda: plain_tables(campaign))
    board = Scoreboard()
    board.row(
        ours_s < 0.15,
        *(f"{RUNS} runs, {pages} pages", f"{ours_s:.3f} s a page"),
        *(
            f"{plain_s:.3f} s a page, plain WeasyPrint tables",
            f"{ours_s / plain_s:.2f} ×",
            "0.15 s",
        ),
    )
    return board.missed


if __name__ == "__main__":
    sys.exit(main())
