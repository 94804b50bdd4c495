"""This module guesses which mistyped digit explains a net mass that is off by a given amount."""

from collections.abc import Iterator

from ...language.figures import fixed, places_for
from ...language.translation import phrase, tr
from ..routes.item_route import ItemRoute
from ..routes.plausibility import mean_mg
from ..vocabulary import Stage

_SIGNS: dict[Stage, int] = {"gross": 1, "fresh": 1, "tare": -1}
_WRONG_DIGIT = phrase("a wrong digit in one of its weighings, worth about {mass} mg")
_EXCHANGED = phrase("two digits exchanged in one of its weighings, worth about {mass} mg")
_OTHER_SLIP = phrase("a wrong figure in one of its weighings, off by about {mass} mg")
# The expected mass is an estimate, so a slip need only match the error to within this share.
_TOLERANCE = 0.3


def describe_slip(route: ItemRoute, off_mg: float) -> str:
    """Describe the slip that best explains a net mass that is too high by `off_mg`."""
    slips = [
        (message, sign * error_mg)
        for stage, sign in _SIGNS.items()
        if (mass_mg := mean_mg(route, stage))
        for message, error_mg in _errors_mg(mass_mg)
    ]

    def distance(slip: tuple[str, float]) -> float:
        # One wrong digit is the commoner slip, so an exchange has to fit clearly better.
        return abs(slip[1] - off_mg) * (4 if slip[0] == _EXCHANGED else 1)

    near = [slip for slip in slips if abs(slip[1] - off_mg) <= _TOLERANCE * abs(off_mg)]
    message, mg = min(near, key=distance, default=(_OTHER_SLIP, off_mg))
    return tr(message, mass=fixed(abs(mg), max(places_for(mg, 2), 0)))


def _errors_mg(mass_mg: float) -> Iterator[tuple[str, float]]:
    """Yield each error that one wrong digit, or two exchanged ones, could have put into a mass."""
    digits = [int(digit) for digit in reversed(f"{mass_mg * 10:.0f}")]
    for place, digit in enumerate(digits):
        worth_mg = 10.0 ** (place - 1)
        for correct in set(range(10)) - {digit}:
            yield _WRONG_DIGIT, (digit - correct) * worth_mg
        if digits[place + 1 : place + 2] not in ([], [digit]):
            yield _EXCHANGED, 9 * (digits[place + 1] - digit) * worth_mg
