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

_LEAST_FREEDOM = 10
# With ten degrees of freedom, chance gives this ratio once in 80 times, and with more far less.
_TOO_OPTIMISTIC = 1.5
_LOOKED_BACK = timedelta(days=365)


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
    for weighed in recently_weighed(view, _LOOKED_BACK):
        for kind, alike in grouped(weighed.controls, lambda change: change.item.kind).items():
            changes[kind].append([change.mg for change in alike])
            in_use[kind].append((max(change.time for change in alike), weighed.weighing_mg))
    found = []
    for kind, campaigns in sorted(changes.items()):
        every, (s_mg, freedom) = (
            [mg for some in campaigns for mg in some],
            pooled_deviation(campaigns),
        )
        if len(every) > _LEAST_FREEDOM:
            s_mg = s_mg if freedom >= _LEAST_FREEDOM else statistics.stdev(every)
            latest, stated_mg = max(in_use[kind])
            found.append(
                OwnFigures(
                    kind,
                    len(every),
                    freedom >= _LEAST_FREEDOM,
                    s_mg / math.sqrt(2),
                    stated_mg,
                    latest,
                )
            )
    return found


def understated_uncertainty(view: View) -> Iterator[Observation]:
    for own in own_figures(view):
        subject = f"{own.kind} {own.weighing_in_use_mg}"
        dealt_with = closed_at(view.register, "uncertainty", subject)
        # The same controls would say the same until they have left the statistics.
        is_news = dealt_with is None or own.latest > dealt_with + _LOOKED_BACK
        if is_news and own.weighing_mg > _TOO_OPTIMISTIC * own.weighing_in_use_mg:
            message = tr(
                "The controls ({kind}, {count} of them) give a weighing uncertainty of {own} mg, "
                "but reports use {stated} mg. Give campaigns the lab’s own figure.",
                kind=kind_name(own.kind),
                count=own.controls,
                own=fixed(own.weighing_mg, 3),
                stated=fixed(own.weighing_in_use_mg, 3),
            )
            yield Observation("uncertainty", subject, message, own.latest, "/quality/charts")
