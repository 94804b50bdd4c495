"""Time the commands against their baselines, alternating between them so both see the same load.

Usage: ./benchmark commands
"""

import sys
import tempfile
from pathlib import Path

from timing import Scoreboard, cost_of, median_s

ROOT = Path(__file__).resolve().parents[1]
DUSTLEDGER = Path(sys.executable).parent / "dustledger"
EMPTY_FLOW = "from prefect import flow\n@flow\ndef empty(): pass\nempty()"


def quick_commands(board: Scoreboard, campaign: Path) -> None:
    """Time `--help` and `evaluate` against starting Python and importing the libraries."""
    commands: dict[str, list[object]] = {
        "python": [sys.executable, "-c", ""],
        "help": [DUSTLEDGER, "--help"],
        "imports": [sys.executable, "-c", "import pandas, pandera.pandas"],
        "evaluate": [DUSTLEDGER, "evaluate", campaign],
    }
    rounds = [{name: cost_of(command) for name, command in commands.items()} for _ in range(9)]
    s = {name: median_s([costs[name] for costs in rounds]) for name in commands}
    board.row(
        s["help"] <= 0.3,
        *("`--help`", f"{s['help']:.2f} s", f"{s['python']:.2f} s, Python alone"),
        *(f"{s['help'] / s['python']:.1f} ×", "0.3 s"),
    )
    ratio = s["evaluate"] / s["imports"]
    board.row(
        ratio <= 1.5,
        *("`evaluate`", f"{s['evaluate']:.2f} s"),
        *(f"{s['imports']:.2f} s, importing pandas and pandera", f"{ratio:.2f} ×", "1.5 ×"),
    )


def process(board: Scoreboard, campaign: Path, scratch: Path) -> None:
    """Time `process` against an empty Prefect flow, and measure its peak memory."""
    ours, empty = [], []
    for turn in range(6):
        # The first three turns create a lab each, and the last three use those labs again.
        place = scratch / str(turn % 3)
        arguments = ["process", campaign, "--lab", place / "lab", "--out", place / "out"]
        ours.append(cost_of([DUSTLEDGER, *arguments]))
        empty.append(
            cost_of(
                [sys.executable, "-c", EMPTY_FLOW],
                PREFECT_HOME=str(place / "prefect"),
                PREFECT_SERVER_EPHEMERAL_STARTUP_TIMEOUT_SECONDS="120",
            )
        )
    for work, turns in (("`process`, new lab", slice(3)), ("`process`, lab in use", slice(3, 6))):
        ours_s, empty_s = median_s(ours[turns]), median_s(empty[turns])
        board.row(
            ours_s - empty_s <= 6,
            *(work, f"{ours_s:.1f} s", f"{empty_s:.1f} s, an empty Prefect flow"),
            *(f"{ours_s - empty_s:+.1f} s, {ours_s / empty_s:.2f} ×", "+6 s"),
        )
    peak_mb = max(cost.peak_mb for cost in ours)
    board.row(peak_mb < 600, "`process`, peak memory", f"{peak_mb:.0f} MB", "", "", "600 MB")


if __name__ == "__main__":
    folder = ROOT / "examples" / "pellet-boiler"
    scoreboard = Scoreboard()
    quick_commands(scoreboard, folder)
    with tempfile.TemporaryDirectory() as temporary:
        process(scoreboard, folder, Path(temporary))
    sys.exit(scoreboard.missed)
