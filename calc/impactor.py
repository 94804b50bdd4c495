"""This module relates a virtual impactor's flow to its cut-off size (ISO 13271, 6.4, annex A)."""

import math
from typing import NamedTuple

from ..metrology import gas
from ..metrology.gas import UNIT_DENSITY_KG_M3, ZERO_CELSIUS_K, GasState
from .inputs import Celsius, Count, Percent, Positive, Pressure, check_inputs, require_gas_shares

_GAS_CONSTANT_J_MOL_K = 8.31451


class _Constituent(NamedTuple):
    """A constituent of the gas has these properties at the standard state (table A.1)."""

    density_kg_m3: float
    viscosity_pa_s: float
    molar_mass_g: float
    sutherland_k: float
    # The weight is the square root of the product of molar mass and critical temperature.
    weight: float

    def viscosity_at(self, kelvin: float) -> float:
        sutherland = (1 + self.sutherland_k / ZERO_CELSIUS_K) / (1 + self.sutherland_k / kelvin)
        return self.viscosity_pa_s * math.sqrt(kelvin / ZERO_CELSIUS_K) * sutherland


_O2 = _Constituent(1.429, 1.928e-5, 32.00, 125, 70.4)
_CO2 = _Constituent(1.977, 1.370e-5, 44.01, 273, 115.7)
_N2 = _Constituent(1.251, 1.652e-5, 28.02, 104, 59.5)
_H2O = _Constituent(0.804, 8.660e-6, 18.02, 650, 107.9)


class _Mixture:
    def __init__(self, state: GasState, o2_pct: float, co2_pct: float, h2o_pct: float) -> None:
        require_gas_shares(o2_pct, co2_pct)
        dry = {_O2: o2_pct, _CO2: co2_pct, _N2: 100 - o2_pct - co2_pct}
        shares = {part: pct * (100 - h2o_pct) / 1e4 for part, pct in dry.items()}
        shares[_H2O] = h2o_pct / 100
        kelvin = state.temperature_k
        weights = {part: share * part.weight for part, share in shares.items()}
        weighted_pa_s = sum(weight * part.viscosity_at(kelvin) for part, weight in weights.items())
        self.viscosity_pa_s = weighted_pa_s / sum(weights.values())
        self.to_standard = gas.standard_volume_m3(1.0, state.temperature_c, state.pressure_hpa)
        standard_kg_m3 = sum(share * part.density_kg_m3 for part, share in shares.items())
        self.density_kg_m3 = self.to_standard * standard_kg_m3
        molar_mass_kg = sum(share * part.molar_mass_g for part, share in shares.items()) / 1000
        speed = math.sqrt(math.pi * _GAS_CONSTANT_J_MOL_K * kelvin / (8 * molar_mass_kg))
        self._free_path_m = 2 * self.viscosity_pa_s / (100 * state.pressure_hpa) * speed

    def cunningham(self, particle_m: float) -> float:
        """Return the Cunningham slip correction for a particle of this diameter."""
        knudsen = 2 * self._free_path_m / particle_m
        return 1 + knudsen * (1.23 + 0.41 * math.exp(-0.88 / knudsen))

    def flow_m3_s(self, particle_m: float, nozzle_m: float, nozzles: int, stokes: float) -> float:
        """Return the flow at which a stage cuts at this particle size (formula 2)."""
        inertia = 4 * particle_m**2 * self.cunningham(particle_m) * UNIT_DENSITY_KG_M3
        return 9 * math.pi * nozzle_m**3 * stokes * self.viscosity_pa_s * nozzles / inertia


@check_inputs
def impactor_stage(
    *,
    cut_off_um: Positive,
    nozzle_mm: Positive,
    nozzles: Count,
    stokes: Positive,
    temperature_c: Celsius,
    pressure_hpa: Pressure,
    o2_pct: Percent,
    co2_pct: Percent,
    h2o_pct: Percent,
) -> dict[str, float]:
    """Return the flow at which an impactor stage cuts at the given particle size.

    The result has `flow_l_min` at duct conditions, `standard_flow_l_min` of dry gas, and
    `velocity_m_s` and `reynolds` in the stage's nozzles.
    """
    mixture = _Mixture(GasState(temperature_c, pressure_hpa), o2_pct, co2_pct, h2o_pct)
    nozzle_m = nozzle_mm / 1000
    flow_m3_s = mixture.flow_m3_s(cut_off_um / 1e6, nozzle_m, nozzles, stokes)
    velocity_m_s = flow_m3_s / (nozzles * gas.cross_section_m2(nozzle_mm))
    return {
        "flow_l_min": 60_000 * flow_m3_s,
        "standard_flow_l_min": 60_000 * flow_m3_s * mixture.to_standard * (1 - h2o_pct / 100),
        "velocity_m_s": velocity_m_s,
        "reynolds": velocity_m_s * nozzle_m * mixture.density_kg_m3 / mixture.viscosity_pa_s,
    }


@check_inputs
def impactor_cut_off_um(
    *,
    flow_l_min: Positive,
    nozzle_mm: Positive,
    nozzles: Count,
    stokes: Positive,
    temperature_c: Celsius,
    pressure_hpa: Pressure,
    o2_pct: Percent,
    co2_pct: Percent,
    h2o_pct: Percent,
) -> float:
    """Return the particle size at which an impactor stage cuts at a given flow (formula 1)."""
    mixture = _Mixture(GasState(temperature_c, pressure_hpa), o2_pct, co2_pct, h2o_pct)
    particle_m = 1e-6
    # Each pass at least halves the error, as the slip correction changes more slowly than the size.
    for _ in range(60):
        needed_m3_s = mixture.flow_m3_s(particle_m, nozzle_mm / 1000, nozzles, stokes)
        particle_m *= math.sqrt(60_000 * needed_m3_s / flow_l_min)
    return 1e6 * particle_m
