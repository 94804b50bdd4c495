"""Holding what was recorded at one station of an item's route against the method."""

from ..findings import Finding
from ..trail import Station, Trail, Trails
from .treatment import TreatmentReview
from .weighing import WeighingReview


def review(trails: Trails, trail: Trail, station: Station) -> list[Finding]:
    kind = WeighingReview if station.is_weighing else TreatmentReview
    return list(kind(trails, trail, station).findings())
