"""This package checks the records of each step of an item's route against the method."""

from ..findings import Finding
from ..trail import Station, Trail, Trails
from .treatment import TreatmentReview
from .weighing import WeighingReview


def review(routes: Trails, route: Trail, step: Station) -> list[Finding]:
    """Return the findings about one step of an item's route."""
    reviewer = WeighingReview if step.is_weighing else TreatmentReview
    return list(reviewer(routes, route, step).findings())
