"""This module computes the volume, dilution, oxygen and flow of the gas that a run sampled."""

from dataclasses import dataclass
from decimal import Decimal

from ...metrology import gas
from ...metrology.gas import GasState
from ...metrology.quantity import Quantity
from ..campaign import Campaign
from ..records import Run
from .uncertainty import InputErrors

_AIR_CO2_PCT = 0.04


@dataclass(frozen=True)
class SampledGas:
    """These figures describe the gas of one run. Each is None if the records do not give it."""

    volume_stp_m3: Quantity | None
    volume_actual_m3: float | None
    dilution_ratio: Quantity | None
    oxygen_factor: Quantity | None
    isokinetic_pct: float | None
    density_kg_m3: float | None
    dynamic_pressure_pa: float | None
    # These two are created once, so that the figures which use them stay correlated.
    o2_pct: Quantity | None
    co2_pct: Quantity | None
    # The run's other inputs get their errors from the same source.
    errors: InputErrors


def sampled_gas(run: Run, campaign: Campaign, errors: InputErrors) -> SampledGas:
    """Compute the figures of a run's gas from its records."""
    standard = campaign.standard.state
    volume = _volume_stp_m3(run, standard, errors)
    o2_pct = None if run.o2_pct is None else errors.measured("oxygen", run.o2_pct, run)
    co2_pct = None if run.co2_pct is None else errors.measured("flue CO2", run.co2_pct, run)
    dilution = _dilution_ratio(run, co2_pct, errors)
    actual_m3 = isokinetic = density = pressure = oxygen = None
    if run.duct_temperature_c is not None and run.duct_pressure_hpa is not None:
        duct = GasState(float(run.duct_temperature_c), float(run.duct_pressure_hpa))
        density = _density_kg_m3(run, duct, dilution)
        if volume is not None and run.h2o_pct is not None:
            h2o_pct = float(run.h2o_pct)
            actual_m3 = gas.actual_volume_m3(volume.nominal_value, duct, h2o_pct, standard)
    if density is not None and run.velocity_m_s is not None:
        pressure = gas.dynamic_pressure_pa(density, float(run.velocity_m_s))
    if actual_m3 and run.nozzle_mm and run.velocity_m_s and run.duration_min:
        nozzle_mm, velocity_m_s = float(run.nozzle_mm), float(run.velocity_m_s)
        isokinetic = gas.isokinetic_pct(actual_m3, nozzle_mm, velocity_m_s, run.duration_min)
    if o2_pct is not None and campaign.reference_o2_pct is not None:
        oxygen = gas.reference_oxygen_factor(o2_pct, float(campaign.reference_o2_pct))
    return SampledGas(
        volume, actual_m3, dilution, oxygen, isokinetic, density, pressure, o2_pct, co2_pct, errors
    )


def _volume_stp_m3(run: Run, standard: GasState, errors: InputErrors) -> Quantity | None:
    if run.volume_stp_m3 is not None:
        return errors.measured("volume", run.volume_stp_m3, run) if run.volume_stp_m3 else None
    start, end = run.meter_start_m3, run.meter_end_m3
    if start is None or end is None or end == start:
        return None
    if run.meter_temperature_c is None or run.meter_pressure_hpa is None:
        return None
    return gas.standard_volume_m3(
        errors.measured("volume", (end - start) * (run.meter_factor or 1), run),
        errors.measured("meter temperature", run.meter_temperature_c, run),
        errors.measured("meter pressure", run.meter_pressure_hpa, run),
        standard,
    )


def _dilution_ratio(run: Run, co2_pct: Quantity | None, errors: InputErrors) -> Quantity | None:
    if run.dilution_ratio is not None:
        return errors.measured("dilution ratio", run.dilution_ratio, run)
    if co2_pct is None or run.tunnel_co2_pct is None or run.ambient_co2_pct is None:
        return None
    tunnel_co2_pct = errors.measured("tunnel CO2", run.tunnel_co2_pct, run)
    return gas.dilution_ratio(co2_pct, tunnel_co2_pct, float(run.ambient_co2_pct))


def _density_kg_m3(run: Run, duct: GasState, dilution: Quantity | None) -> float:
    """Return the gas density at the nozzle. Unrecorded components are taken as in dry air."""

    def at_nozzle_pct(flue_pct: Decimal | None, air_pct: float) -> float:
        excess_pct = 0.0 if flue_pct is None else float(flue_pct) - air_pct
        return air_pct + excess_pct / (1.0 if dilution is None else dilution.nominal_value)

    o2_pct = at_nozzle_pct(run.o2_pct, gas.AIR_O2_PCT)
    co2_pct = at_nozzle_pct(run.co2_pct, _AIR_CO2_PCT)
    return gas.density_kg_m3(duct, o2_pct, co2_pct, float(run.h2o_pct or 0))
