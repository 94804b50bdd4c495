"""The sources' printed examples, and their misprints in the right form."""

import json

import pytest

from dustledger import InputError, calc
from support.expected import ROOT
from support.product import dustledger

AIR = {"temperature_c": 20, "pressure_hpa": 1013.25, "o2_pct": 20.95, "co2_pct": 0.04, "h2o_pct": 0}
COAL_PLANT = {
    "temperature_c": 158,
    "pressure_hpa": 1030,
    "o2_pct": 6.6,
    "co2_pct": 12.8,
    "h2o_pct": 6.6,
}
PM10 = {"nozzle_mm": 3.9, "nozzles": 6, "stokes": 0.46}
PM25 = {"nozzle_mm": 1.5, "nozzles": 6, "stokes": 0.49}
DRY_WOOD = {"carbon_pct": 49, "hydrogen_pct": 6, "oxygen_pct": 44}
MOIST_WOOD = {"carbon_pct": 45, "hydrogen_pct": 5, "oxygen_pct": 40}


def stages(gas):
    return [
        calc.impactor_stage(cut_off_um=um, **one, **gas) for um, one in ((10, PM10), (2.5, PM25))
    ]


def test_iso_table_c1_with_the_cube_in_formula_2_and_sutherlands_root():
    found = stages(AIR)
    assert [stage["flow_l_min"] for stage in found] == pytest.approx([12.5, 11.5], rel=0.015)
    assert [stage["velocity_m_s"] for stage in found] == pytest.approx([2.9, 18.1], rel=0.015)
    assert [stage["reynolds"] for stage in found] == pytest.approx([750, 1800], rel=0.015)
    flow = found[1]["flow_l_min"]
    assert calc.impactor_cut_off_um(flow_l_min=flow, **PM25, **AIR) == pytest.approx(2.5)


def test_iso_table_c2():
    printed = {3: [22.7, 32.7], 4.5: [10.1, 14.6], 7: [4.2, 6.0], 10: [2.0, 2.9], 14: [1.0, 1.5]}
    for mm, velocities in printed.items():
        assert calc.nozzle_velocities_m_s(nozzle_mm=mm, flow_l_min=12.5) == pytest.approx(
            velocities, abs=0.051
        )


@pytest.mark.parametrize(
    ("changed", "reynolds"),
    [
        ({}, [522, 1249]),
        ({"temperature_c": 143}, [542, 1297]),
        ({"temperature_c": 153}, [528, 1264]),
        ({"temperature_c": 173}, [503, 1204]),
        ({"co2_pct": 11.3}, [519, 1241]),
        ({"co2_pct": 14.3}, [525, 1256]),
        ({"h2o_pct": 5.1}, [525, 1256]),
        ({"h2o_pct": 8.1}, [519, 1241]),
    ],
)
def test_iso_tables_d2_to_d4(changed, reynolds):
    assert [stage["reynolds"] for stage in stages(COAL_PLANT | changed)] == pytest.approx(
        reynolds, rel=0.015
    )


def test_the_gas_of_iso_table_d1_needs_15_litres_a_minute():
    assert stages(COAL_PLANT)[0]["flow_l_min"] == pytest.approx(15.0, abs=0.05)


def test_sampling_too_fast_finds_too_little_of_the_coarse_dust():
    nozzle = {"isokinetic_pct": 150, "velocity_m_s": 15, "nozzle_mm": 5, "viscosity_pa_s": 2.2e-5}
    assert calc.anisokinetic_ratio(particle_um=1000, **nozzle) == pytest.approx(1 / 1.5, rel=1e-3)
    assert calc.anisokinetic_ratio(particle_um=0.1, **nozzle) == pytest.approx(1, rel=1e-3)


def test_dbfz_table_3():
    found = [calc.at_reference_oxygen(concentration=100, o2_pct=o2) for o2 in range(2, 19, 2)]
    assert found == pytest.approx([42.1, 47.1, 53.3, 61.5, 72.7, 88.9, 114.3, 160, 266.7], abs=0.05)


def test_dbfzs_examples_of_gas_and_flow():
    assert calc.standard_volume_m3(
        volume_m3=1, temperature_c=28, pressure_hpa=1015.2
    ) == pytest.approx(0.9088, abs=5e-5)
    gas = {"o2_pct": 10 / 0.98, "co2_pct": 9 / 0.98, "h2o_pct": 2}
    assert calc.gas_density_kg_m3(temperature_c=200, pressure_hpa=1015.2, **gas) == pytest.approx(
        0.765, abs=0.005
    )
    assert calc.reynolds_number(
        velocity_m_s=2, diameter_mm=150, viscosity_m2_s=20e-6
    ) == pytest.approx(15_000)
    assert calc.prandtl_velocity_m_s(dynamic_pressure_pa=1.52, density_kg_m3=0.76) == pytest.approx(
        2
    )
    assert calc.duct_flow_m3_h(
        velocity_m_s=2, diameter_mm=150, profile_factor=0.9
    ) == pytest.approx(114.5, abs=0.05)


def test_dbfzs_example_of_a_furnace_and_equation_29_the_right_way_up():
    fuel_kg_h = calc.fuel_flow_kg_h(output_kw=15, efficiency_pct=80, heating_value_mj_kg=18)
    assert fuel_kg_h == pytest.approx(3.75)
    assert calc.air_demand_m3_kg(**DRY_WOOD) == pytest.approx(4.5, abs=0.01)
    assert calc.air_demand_m3_kg(**MOIST_WOOD) == pytest.approx(4.01, abs=0.005)
    assert calc.air_ratio(o2_pct=10.5) == 2
    flue_gas = calc.flue_gas_m3_kg(**MOIST_WOOD, water_pct=9, air_ratio=2)
    assert flue_gas["wet"] == pytest.approx(8.7, abs=0.05)
    duct = {"temperature_c": 0, "pressure_hpa": 1013.25, "o2_pct": 10.5}
    # 18.75 kW are fired, but its moist wood needs 11 % less air than its dry. As printed: 4.3 kW.
    assert calc.firing_capacity_kw(flow_m3_h=fuel_kg_h * flue_gas["wet"], **duct) == pytest.approx(
        16.50, abs=0.02
    )


@pytest.mark.parametrize("axes", [1, 2])
def test_the_traverse_points_equation_13_and_the_ruler_agree(axes):
    points = calc.traverse_points_mm(diameter_mm=200, points=5, axes=axes)
    assert points == pytest.approx(
        {1: [10.56, 36.75, 100, 163.25, 189.44], 2: [11.81, 42.26, 100, 157.74, 188.19]}[axes],
        abs=0.01,
    )
    most = [
        calc.most_traverse_points(diameter_mm=200, probe_radius_mm=points[0] + mm, axes=axes)
        for mm in (0, 0.1)
    ]
    assert most == [5, 3]
    assert calc.probe_radius_mm(diameter_mm=200, ruler_out_mm=300, ruler_in_mm=108) == 4
    assert calc.ruler_marks_mm(points_mm=[4, 196], ruler_out_mm=300, probe_radius_mm=4) == [
        300,
        108,
    ]


def test_sizes_volumes_and_ratios():
    assert calc.least_volume_m3(limit_mg_m3=20, weighing_mg=0.05, media=2) == pytest.approx(0.1)
    assert calc.nozzle_diameter_mm(flow_m3_h=1.4137, velocity_m_s=5) == pytest.approx(10, abs=1e-3)
    assert calc.probe_diameter_mm(sample_m3_h=1, duct_m3_h=100, diameter_mm=150) == pytest.approx(
        15
    )
    assert calc.dilution_by_flow(flue_kg_h=30, air_kg_h=270) == 10
    assert calc.dilution_by_tracer(flue=10.04, tunnel=1.04, ambient=0.04) == pytest.approx(10)
    assert calc.dilution_by_temperature(flue_c=220, tunnel_c=40, ambient_c=20) == 10
    assert calc.representative_point(grid=[8, 10.5, 24], reference=[10, 10, 20]) == 2
    assert calc.paired_uncertainty(first=[10, 20], second=[13, 16]) == 2.5
    assert calc.wet_to_dry(concentration=9, h2o_pct=10) == 10


def test_the_gases_beside_the_dust_are_in_ppm():
    assert calc.co_mg_m3(co_ppm=100, o2_pct=5) == 62.5
    assert calc.nox_mg_m3(nox_ppm=100, o2_pct=13) == pytest.approx(205)
    found = [calc.ogc_mg_m3(thc_ppm=90, carbon_atoms=n, h2o_pct=10, o2_pct=13) for n in (1, 3)]
    assert found == pytest.approx([53.67, 164.16], abs=0.01)


@pytest.mark.parametrize(
    ("function", "given", "named"),
    [
        (calc.air_ratio, {"o2_pct": 21}, "o2_pct should be less than 21"),
        (calc.air_ratio, {"o2_pct": 0.13}, "o2_pct should be a percentage"),
        (calc.air_ratio, {"o2_pct": float("nan")}, "o2_pct"),
        (calc.air_ratio, {"o2": 9}, "o2_pct is needed; o2 is not one of its inputs"),
        (calc.dilution_by_tracer, {"flue": 10, "tunnel": 0.04, "ambient": 0.04}, "above ambient"),
        (calc.traverse_points_mm, {"diameter_mm": 100, "points": 4}, "points is odd"),
    ],
)
def test_what_is_impossible_is_named(function, given, named):
    with pytest.raises(InputError, match=named):
        function(**given)


def test_the_command_takes_lists_and_decimal_commas_and_explains_itself():
    done = dustledger("calc", "paired-uncertainty", "first=10/20,0", "second=13/16", "--json")
    assert json.loads(done.stdout) == 2.5
    assert "points= [axes=1]" in dustledger("calc", "traverse_points_mm").stdout
    assert dustledger("calc", "air_ratio", "o2_pct=1,050").returncode == 2


def test_each_calculation_is_in_the_manual():
    manual = (ROOT / "docs" / "calculations.md").read_text("utf-8")
    assert [name for name in calc.__all__ if f"`{name}`" not in manual] == []
