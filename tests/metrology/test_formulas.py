import random
import statistics
from decimal import Decimal
from fractions import Fraction

import pytest
from hypothesis import given
from hypothesis import strategies as st

from dustledger.metrology import gas, series


def test_equation_4_in_its_right_form():
    """The handbook prints 1.36 m³ and 66 mg/m³."""
    volume_m3 = gas.standard_volume_m3(1.0, temperature_c=28.0, pressure_hpa=1015.2)
    assert round(volume_m3, 4) == 0.9088
    assert round(90 / volume_m3, 1) == 99.0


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


@given(st.lists(st.decimals(0, 10**9, places=12), min_size=2, max_size=6))
def test_the_statistics_of_a_series_lose_no_digit(readings_mg):
    exact_mg, middle = list(map(Fraction, readings_mg)), Fraction(len(readings_mg) - 1, 2)
    offsets = [at - middle for at in range(len(exact_mg))]
    moment = sum(offset * mg for offset, mg in zip(offsets, exact_mg, strict=True))
    assert series.mean_mg(readings_mg) == statistics.mean(exact_mg)
    assert series.variance_mg2(readings_mg) == statistics.variance(exact_mg)
    assert series.slope_mg(readings_mg) == moment / sum(offset**2 for offset in offsets)


def test_a_series_is_held_against_its_limits_beyond_the_usual_digits_of_a_decimal():
    """The first has s = 0.05 mg. A line explains 80 % of the second's variation."""
    even = [Decimal(mg) for mg in ("148.30", "148.40", "148.35")]
    limits_mg = Decimal("0.05"), Decimal(f"0.04{'9' * 40}")
    assert [series.has_scatter(even, limit_mg) for limit_mg in limits_mg] == [False, True]

    rising = [Decimal(mg) for mg in ("148.30", "148.30", "148.50", "148.50")]
    shares = Decimal("0.8"), Decimal(f"0.8{'0' * 40}1")
    found = [series.has_trend(rising, Decimal("0.02"), Decimal(2), share) for share in shares]
    assert found == [True, False]
