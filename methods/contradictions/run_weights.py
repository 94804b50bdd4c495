"""This module checks each run's weight in the mean against the share that the other runs leave."""

import math
from collections.abc import Iterator

from ...language.translation import phrase
from ..records import Records
from .anomalies import Anomaly, Range, check_value

_SAME_SHARE = Range(0.5, 0.5, 2, 2)
_EVIDENCE = phrase("the other weights leave {expected}")


def check_run_weights(records: Records) -> Iterator[Anomaly]:
    """Yield an anomaly for a weight whose decimal mark seems to be misplaced.

    Weights need not add up to 1 or 100. A weight is reported only if they would add up to
    either with its mark moved.
    """
    weights = {run: float(run.weight_in_mean) for run in records.runs if run.weight_in_mean}
    total = sum(weights.values())
    if len(weights) < 2 or _is_1_or_100(total):
        return
    for run, weight in weights.items():
        for meant in (weight / 10, weight * 10):
            if _is_1_or_100(total - weight + meant):
                expected = _SAME_SHARE.scaled(meant)
                yield from check_value(run, "weight_in_mean", weight, expected, _EVIDENCE)


def _is_1_or_100(total: float) -> bool:
    return any(math.isclose(total, target, rel_tol=0.005) for target in (1, 100))
