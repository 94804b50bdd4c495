"""Time `dustledger evaluate --json` on synthetic campaigns of 10,000 runs and of 1,000 runs.

Usage: ./benchmark evaluating
"""

import csv
import json
import math
import random
import subprocess
import sys
import tempfile
from collections import defaultdict
from datetime import datetime, timedelta
from pathlib import Path
from statistics import fmean

from timing import Scoreboard, cost_of, median_s

RUNS, RUNS_A_DAY = 10_000, 10
FIRST_MORNING = datetime.fromisoformat("2023-01-09 08:00")
SETTINGS = """id = "SYNTHETIC"
method = "{method}"
timezone = "UTC"
duct_diameter_mm = 100
limit_mg_m3 = 40
reference_o2_pct = 13

[balances.B1]
readability_mg = 0.01
"""
# Each method has its media, a number of controls per medium and day, and of readings per series.
SHAPES = {
    "plain": (["filter"], 1, 1),
    "tfz": (["filter"], 1, 1),
    "dbfz-tk01b": (["filter", "sleeve"], 3, 3),
}
# Each pair lists the steps before and after sampling, with their hours and temperatures.
RINSE = ([], [("evaporate", 2, 105), ("desiccate", 9, None)])
STEPS = {
    "tfz": (
        [("bake", 1.25, 120), ("desiccate", 16, None)],
        [("dry", 1.25, 120), ("desiccate", 9, None)],
    ),
    "dbfz-tk01b": (
        [("bake", 1.25, 180), ("desiccate", 16, None)],
        [("dry", 1.25, 160), ("desiccate", 9, None)],
    ),
}
TARES_MG = {"filter": 150, "sleeve": 19_000, "rinse": 35_000}
LOADS_MG = {"filter": 8, "sleeve": 14, "rinse": 3}
ROOM = {"temperature_c": 21, "humidity_pct": 45, "pressure_hpa": 996, "balance_check": "pass"}


class Campaign:
    """This synthetic campaign follows every rule of its method, and calculates its own results.

    Each day has its own controls, a field blank, and a rinse that the day's runs share.
    """

    def __init__(self, method: str, runs: int) -> None:
        self.method, self.chance = method, random.Random(1)
        self.tables: dict[str, list[dict[str, object]]] = defaultdict(list)
        self.expected_mg_m3: dict[str, float] = {}
        # These are the morning of the day being generated, and the count of its items so far.
        self.morning, self.turn = FIRST_MORNING, 0
        for day, first in enumerate(range(0, runs, RUNS_A_DAY)):
            names = [f"R{n + 1}" for n in range(first, min(first + RUNS_A_DAY, runs))]
            self._day(FIRST_MORNING + timedelta(days=day), names)

    def write(self, folder: Path) -> Path:
        """Write the campaign's files into a new folder, and return that folder."""
        folder.mkdir()
        (folder / "campaign.toml").write_text(SETTINGS.format(method=self.method))
        for name, rows in self.tables.items():
            with (folder / f"{name}.csv").open("w", newline="") as file:
                writer = csv.DictWriter(file, rows[0])
                writer.writeheader()
                writer.writerows(rows)
        return folder

    def _day(self, morning: datetime, runs: list[str]) -> None:
        media, controls, _ = SHAPES[self.method]
        self.morning, self.turn, of_the_day = morning, 0, "+".join(runs)
        media_mg = dict.fromkeys(runs, 0.0)
        for kind in media:
            drift_mg = fmean(self._item(kind, "control", of_the_day) for _ in range(controls))
            self._item(kind, "blank", of_the_day)
            for run in runs:
                media_mg[run] += self._item(kind, "sample", run) - drift_mg
        drift_mg = self._item("rinse", "control", of_the_day)
        rinse_mg = self._item("rinse", "sample", of_the_day) - drift_mg
        for number, run in enumerate(runs):
            dust_mg = media_mg[run] * (1 + rinse_mg / sum(media_mg.values()))
            start = morning + timedelta(minutes=45 * number)
            self.expected_mg_m3[run] = dust_mg / self._run(run, start)

    def _run(self, name: str, start: datetime) -> float:
        """Add a run, and return its volume at the standard state and the reference oxygen."""

        def about(value: float, spread: float, places: int) -> float:
            return round(value + self.chance.uniform(-spread, spread), places)

        before_m3 = about(500 + len(self.tables["runs"]), 0.1, 4)
        drawn_m3, o2_pct = about(0.67, 0.02, 4), about(9, 2, 1)
        meter_c, meter_hpa = about(21, 2, 1), about(994, 5, 0)
        self.tables["runs"].append(
            {
                "run": name,
                "start": start,
                "end": start + timedelta(minutes=30),
                "meter_start_m3": before_m3,
                "meter_end_m3": round(before_m3 + drawn_m3, 4),
                "meter_temperature_c": meter_c,
                "meter_pressure_hpa": meter_hpa,
                "o2_pct": o2_pct,
                "co2_pct": round(20.4 - o2_pct, 1),
                "h2o_pct": about(9.7, 0.3, 1),
                "duct_temperature_c": about(122, 4, 0),
                "duct_pressure_hpa": about(997, 5, 0),
                "velocity_m_s": about(4.6, 0.05, 2),
                "nozzle_mm": 12,
                "filtration_temperature_c": 160,
                "leak_before": "pass",
                "leak_after": "pass",
                "filter_intact": "yes",
            }
        )
        standard_m3 = drawn_m3 * meter_hpa / 1013.25 * 273.15 / (273.15 + meter_c)
        return standard_m3 * (21 - o2_pct) / (21 - 13)

    def _item(self, kind: str, role: str, runs: str) -> float:
        """Add an item with its steps and weighings, and return the mass that it gained."""
        name, self.turn = f"{kind[0].upper()}{len(self.tables['items']) + 1}", self.turn + 1
        self.tables["items"].append({"item": name, "kind": kind, "role": role, "runs": runs})
        before, after = STEPS.get(self.method, ([], []))
        if kind == "rinse" and self.method in STEPS:
            before, after = RINSE
        tare_mg = TARES_MG[kind] * self.chance.uniform(0.95, 1.05)
        load_mg = LOADS_MG[kind] * (role == "sample") * self.chance.uniform(0.8, 1.2)
        gross_mg = tare_mg + load_mg + self.chance.uniform(-0.05, 0.05)
        tared = self._treat(name, before, self.morning - timedelta(hours=24))
        dried = self._treat(name, after, self.morning + timedelta(hours=9))
        mean_tare_mg = self._weigh(name, "tare", tared, tare_mg)
        return self._weigh(name, "gross", dried, gross_mg) - mean_tare_mg

    def _treat(self, item: str, steps: list, start: datetime) -> datetime:
        """Add an item's steps, and return when it is ready to be weighed.

        The day's items go into the oven together, and leave the desiccator one by one.
        """
        wait = timedelta(minutes=4 * self.turn)
        for step, hours, temperature_c in steps:
            end = start + timedelta(hours=hours) + wait * (step == "desiccate")
            row = {"item": item, "step": step, "start": start, "end": end}
            self.tables["steps"].append({**row, "temperature_c": temperature_c})
            start = end
        return start if steps else start + wait

    def _weigh(self, item: str, stage: str, time: datetime, mass_mg: float) -> float:
        count = SHAPES[self.method][2]
        readings = [f"{mass_mg + self.chance.uniform(-0.02, 0.02):.2f}" for _ in range(count)]
        row = {"item": item, "stage": stage, "time": time, "balance": "B1", **ROOM}
        self.tables["weighings"].append(
            row | {f"reading_{n}_mg": mg for n, mg in enumerate(readings, 1)}
        )
        return fmean(map(float, readings))


def seconds_for(campaign: Campaign, folder: Path) -> float:
    """Check the command's results against the expected ones, and return its median time."""
    dustledger = Path(sys.executable).with_name("dustledger")
    command = [dustledger, "evaluate", campaign.write(folder), "--json"]
    results = json.loads(subprocess.run(command, capture_output=True, check=True).stdout)
    found = {run["run"]: run["concentration_ref_mg_m3"] for run in results["runs"] if run["valid"]}
    assert found.keys() == campaign.expected_mg_m3.keys()
    assert all(math.isclose(found[run], mg_m3) for run, mg_m3 in campaign.expected_mg_m3.items())
    assert results["findings"] == []
    return median_s([cost_of(command) for _ in range(3)])


def main() -> int:
    board = Scoreboard()
    for method in SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            whole, tenth = Campaign(method, RUNS), Campaign(method, RUNS // 10)
            whole_s = seconds_for(whole, Path(folder) / "whole")
            tenth_s = seconds_for(tenth, Path(folder) / "tenth")
        rows, growth = sum(map(len, whole.tables.values())), whole_s / tenth_s
        board.row(
            whole_s < 10 and growth <= 12,
            *(f"{RUNS:,} runs of `{method}`, {rows:,} rows", f"{whole_s:.1f} s"),
            *(f"{tenth_s:.1f} s, a tenth of them", f"{growth:.1f} ×", "10 s, 12 ×"),
        )
    return board.missed


if __name__ == "__main__":
    sys.exit(main())
