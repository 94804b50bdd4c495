"""All the dust that a run gave off, and that by the hour, the fuel and its heat."""

from dataclasses import dataclass

from ..metrology import tunnel
from ..metrology.gas import GasState, standard_volume_m3
from .records import Run

OF_THE_TUNNEL = (
    "tunnel_velocity_m_s",
    "tunnel_diameter_mm",
    "tunnel_temperature_c",
    "tunnel_pressure_hpa",
)


@dataclass(frozen=True)
class Emission:
    emitted_mg: float | None = None
    rate_g_h: float | None = None
    factor_g_kg: float | None = None
    factor_mg_mj: float | None = None


def emission_of(run: Run, emitted_mg: float | None) -> Emission:
    """Eq. 10 to 12 of the tunnel's method. The rate is over the whole run, pauses included."""
    if emitted_mg is None:
        return Emission()
    minutes, by_fuel, by_heat = run.elapsed_min or run.duration_min, None, None
    if run.fuel_dry_kg is not None:
        by_fuel = emitted_mg / 1000 / float(run.fuel_dry_kg)
    if by_fuel is not None and run.heating_value_mj_kg is not None:
        by_heat = 1000 * by_fuel / float(run.heating_value_mj_kg)
    return Emission(emitted_mg, emitted_mg * 0.06 / minutes if minutes else None, by_fuel, by_heat)


def tunnel_to_sample(run: Run, sampled_m3: float, standard: GasState) -> float | None:
    """How many times the sample the tunnel carried (eq. 7)."""
    minutes = run.elapsed_min or run.duration_min
    if run.lacks(*OF_THE_TUNNEL) or not minutes or (run.water_g is None and run.h2o_pct is None):
        return None
    velocity, diameter, *state = (float(getattr(run, column)) for column in OF_THE_TUNNEL)
    normal_m3 = standard_volume_m3(sampled_m3, standard.temperature_c, standard.pressure_hpa)
    h2o_pct = float(run.h2o_pct or 0)
    if run.water_g is not None:
        h2o_pct = tunnel.moisture_pct(float(run.water_g), normal_m3)
    all_m3 = tunnel.dry_normal_volume_m3(velocity, diameter, minutes, GasState(*state), h2o_pct)
    return all_m3 / normal_m3
