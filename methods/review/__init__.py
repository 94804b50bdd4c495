"""This package checks the records of each step of an item's route against the method."""

from ..findings import Finding
from ..routes.item_route import ItemRoute, ItemRoutes, RouteStep
from .treatment import TreatmentReview
from .weighing import WeighingReview


def review_step(routes: ItemRoutes, route: ItemRoute, step: RouteStep) -> list[Finding]:
    """Return the findings about one step of an item's route."""
    reviewer = WeighingReview if step.is_weighing else TreatmentReview
    return list(reviewer(routes, route, step).findings())
