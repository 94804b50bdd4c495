import random
from decimal import Decimal

import pytest

from dustledger.metrology import gas, series


def test_equation_4_in_its_right_form():
    """The handbook prints 1.36 m³ and 66 mg/m³."""
    volume_m3 = gas.standard_volume_m3(1.0, temperature_c=28.0, pressure_hpa=1015.2)
    assert (round(volume_m3, 4), round(90 / volume_m3, 1)) == (0.9088, 99.0)


def test_equation_a1_5_takes_the_tare_off_the_rinse(sound):
    """The handbook prints a plus between the two."""
    assert sound("tfz", runs=1).result("R1")["rinse_mg"] == pytest.approx(1)


@pytest.mark.parametrize(("drift_in_sigma", "share"), [(0, 0.008), (3, 0.93)])
def test_the_trend_rule_has_the_error_rates_that_the_manual_gives(drift_in_sigma, share):
    chance, sigma_mg, trials = random.Random(2066), 0.02, 10_000
    rule = (Decimal("0.02"), Decimal("2.576"), Decimal("0.75"))
    found = 0
    for _ in range(trials):
        true_mg = [150 + n * drift_in_sigma * sigma_mg for n in range(3)]
        readings = [Decimal(f"{chance.gauss(mg, sigma_mg):.2f}") for mg in true_mg]
        found += series.has_trend(readings, *rule)
    assert found / trials == pytest.approx(
        share, abs=3 * (share * (1 - share) / trials) ** 0.5 + 0.001
    )
