"""This package checks the records of each step of an item's route against the method."""

from collections.abc import Container

from ..findings import Finding
from ..routes.item_route import ItemRoute, ItemRoutes, RouteStep
from .treatment import TreatmentReview
from .weighing import WeighingReview


def review_step(routes: ItemRoutes, route: ItemRoute, step: RouteStep) -> list[Finding]:
    """Return the findings about one step of an item's route."""
    reviewer = WeighingReview if step.is_weighing else TreatmentReview
    return list(reviewer(routes, route, step).findings())


def review_routes(routes: ItemRoutes, skip: Container[object] = ()) -> list[Finding]:
    """Return the findings about every step of every item, except the (route, step) in `skip`."""
    return [
        finding
        for route in (routes[item] for item in routes.records.items)
        for step in route.route_steps
        if (route, step) not in skip
        for finding in review_step(routes, route, step)
    ]
