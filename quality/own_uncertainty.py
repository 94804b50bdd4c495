"""The weighing uncertainty and detection limit that the lab's own controls give."""

import math
import statistics
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from datetime import datetime, timedelta

from ..lab.findings import Observation, closed_at
from ..lab.view import View
from ..language.figures import fixed
from ..language.translation import tr
from ..methods.records import grouped
from ..methods.vocabulary import Kind
from ..methods.wording import kind_name
from ..metrology.control_charts import pooled_deviation
from .recent import recently_weighed

_MIN_FREEDOM = 10
# With ten degrees of freedom, chance gives this ratio once in 80 times, and with more far less.
_MAX_RATIO = 1.5
_LOOKBACK = timedelta(days=365)


@dataclass(frozen=True)
class OwnFigures:
    kind: Kind
    controls: int
    # Whether it is the scatter within campaigns, which is what a control correction leaves.
    within_campaigns: bool
    weighing_mg: float
    weighing_in_use_mg: float
    latest: datetime

    @property
    def detection_limit_mg(self) -> float:
        """Of one item's net mass."""
        return 3 * math.sqrt(2) * self.weighing_mg

    @property
    def detection_limit_in_use_mg(self) -> float:
        return 3 * math.sqrt(2) * self.weighing_in_use_mg


def own_figures(view: View) -> list[OwnFigures]:
    changes: defaultdict[Kind, list[list[float]]] = defaultdict(list)
    in_use: defaultdict[Kind, list[tuple[datetime, float]]] = defaultdict(list)
    for summary in recently_weighed(view, _LOOKBACK):
        for kind, controls in grouped(summary.controls, lambda change: change.item.kind).items():
            changes[kind].append([change.mg for change in controls])
            in_use[kind].append((max(change.time for change in controls), summary.weighing_mg))
    estimates = []
    for kind, campaigns in sorted(changes.items()):
        all_mg = [mg for campaign_mg in campaigns for mg in campaign_mg]
        pooled_mg, freedom = pooled_deviation(campaigns)
        if len(all_mg) > _MIN_FREEDOM:
            is_pooled = freedom >= _MIN_FREEDOM
            own_mg = (pooled_mg if is_pooled else statistics.stdev(all_mg)) / math.sqrt(2)
            latest, stated_mg = max(in_use[kind])
            estimates.append(OwnFigures(kind, len(all_mg), is_pooled, own_mg, stated_mg, latest))
    return estimates


def understated_uncertainty(view: View) -> Iterator[Observation]:
    for estimate in own_figures(view):
        subject = f"{estimate.kind} {estimate.weighing_in_use_mg}"
        closed = closed_at(view.register, "uncertainty", subject)
        # The same controls would say the same until they have left the statistics.
        is_new = closed is None or estimate.latest > closed + _LOOKBACK
        if is_new and estimate.weighing_mg > _MAX_RATIO * estimate.weighing_in_use_mg:
            message = tr(
                "The controls ({kind}, {count} of them) give a weighing uncertainty of {own} mg, "
                "but reports use {stated} mg. Give campaigns the lab’s own figure.",
                kind=kind_name(estimate.kind),
                count=estimate.controls,
                own=fixed(estimate.weighing_mg, 3),
                stated=fixed(estimate.weighing_in_use_mg, 3),
            )
            yield Observation("uncertainty", subject, message, estimate.latest, "/quality/charts")
