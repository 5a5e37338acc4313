"""The shipped vehicles against the guidebook's own results, and the checks of fleets."""

import csv
import math
from pathlib import Path

import numpy as np
import pytest

from roadtoll import InputError
from roadtoll.model.drivers.vehicles import (
    DEFAULT_FLEET,
    FLEETS,
    VEHICLES,
    checked_fleet,
    exhaust_curves,
    grams_per_km,
    relative_co2,
)

SPEEDS = np.array([20.0, 50.0, 100.0])
PAGE = Path(__file__).resolve().parents[2] / "docs" / "reference" / "vehicles.md"

CAR, VAN = "Medium", "N1-III"
LORRY, BUS = "Rigid 14 - 20 t", "Urban Buses Standard 15 - 18 t"
# Each vehicle's fuel, segment, standard and technology in the guidebook.
SOURCES = {
    "petrol car euro 3": ("Petrol", CAR, "Euro 3", "PFI"),
    "petrol car euro 4": ("Petrol", CAR, "Euro 4", "PFI"),
    "petrol car euro 5": ("Petrol", CAR, "Euro 5", "PFI"),
    "petrol car euro 6": ("Petrol", CAR, "Euro 6 2017-2019", "PFI"),
    "diesel car euro 3": ("Diesel", CAR, "Euro 3", "DPF"),
    "diesel car euro 4": ("Diesel", CAR, "Euro 4", "DPF"),
    "diesel car euro 5": ("Diesel", CAR, "Euro 5", "DPF"),
    "diesel car euro 6": ("Diesel", CAR, "Euro 6 up to 2016", "DPF"),
    "diesel car euro 6d": ("Diesel", CAR, "Euro 6 2020+", "DPF"),
    "hybrid car": ("Petrol Hybrid", CAR, "Euro 6 2017-2019", "PFI"),
    "petrol van euro 6": ("Petrol", VAN, "Euro 6 2018-2020", "PFI"),
    "diesel van euro 4": ("Diesel", VAN, "Euro 4", "DPF"),
    "diesel van euro 5": ("Diesel", VAN, "Euro 5", "DPF"),
    "diesel van euro 6": ("Diesel", VAN, "Euro 6 up to 2017", "DPF"),
    "diesel van euro 6d": ("Diesel", VAN, "Euro 6 2021+", "DPF"),
    "diesel lorry euro 3": ("Diesel", LORRY, "Euro III", ""),
    "diesel lorry euro 4": ("Diesel", LORRY, "Euro IV", "SCR"),
    "diesel lorry euro 5": ("Diesel", LORRY, "Euro V", "SCR"),
    "diesel lorry euro 6": ("Diesel", LORRY, "Euro VI", "DPF+SCR"),
    "diesel bus euro 4": ("Diesel", BUS, "Euro IV", "SCR"),
    "diesel bus euro 5": ("Diesel", BUS, "Euro V", "SCR"),
    "diesel bus euro 6": ("Diesel", BUS, "Euro VI", "DPF+SCR"),
}


def guidebook_rows(emissions):
    """The row of the guidebook's extract for each vehicle and factor."""
    with (emissions / "emep_eea_2019_hot.csv").open(encoding="utf-8") as file:
        rows = {
            (r["fuel"], r["segment"], r["euro"], r["technology"], r["pollutant"]): r
            for r in csv.DictReader(file)
            if r["mode"] in ("", "Urban Peak")
        }
    found = {}
    for vehicle, source in SOURCES.items():
        for factor, theirs in {"nox": "NOx", "pm25": "PM Exhaust", "energy": "EC"}.items():
            borrowed = (vehicle, factor) == ("hybrid car", "pm25")
            key = SOURCES["petrol car euro 6"] if borrowed else source
            found[vehicle, factor] = rows[*key, theirs]
    return found


def test_every_shipped_row_gives_the_guidebooks_values(emissions):
    rows = guidebook_rows(emissions)
    assert set(rows) == set(exhaust_curves())
    for key, row in rows.items():
        curve = exhaust_curves()[key]
        expected = [float(row[f"ef_{speed:g}"]) for speed in SPEEDS]
        assert curve(SPEEDS) == pytest.approx(expected, rel=1e-5), key
        if key != ("diesel van euro 6d", "nox"):  # The guidebook's sheet has no value for it.
            at = np.array(float(row["sheet_speed"]))
            assert curve(at) == pytest.approx(float(row["sheet_value"]), abs=5.1e-5), key


@pytest.mark.parametrize(
    ("vehicle", "nox"),
    [
        ("diesel car euro 5", [0.790083, 0.536801, 0.542229]),
        ("diesel car euro 6d", [0.241493, 0.164076, 0.165735]),
        ("petrol car euro 4", [0.0775551, 0.0450651, 0.0193151]),
        ("hybrid car", [0.001576, 0.0133, 0.0178]),
        ("diesel van euro 5", [1.30717, 1.11815, 1.70763]),
        ("diesel lorry euro 5", [9.0746, 3.70397, 1.06727]),
        ("diesel bus euro 6", [0.551611, 0.203322, 0.072345]),
        ("electric bus", [0, 0, 0]),
    ],
)
def test_nox_is_the_guidebooks(vehicle, nox):
    assert grams_per_km({vehicle: 1}, "nox", SPEEDS) == pytest.approx(nox, rel=1e-5)


def test_pm25_is_exhaust_plus_wear():
    wear = grams_per_km({"electric car": 1}, "pm25", SPEEDS)
    assert 1000 * wear == pytest.approx([15.18, 13.96, 8.64], abs=0.005)
    diesel = grams_per_km({"diesel car euro 4": 1}, "pm25", SPEEDS)
    assert diesel - wear == pytest.approx([0.035612, 0.02675, 0.0259])


@pytest.mark.parametrize(
    ("vehicle", "tyres", "brakes", "road"),
    [("electric van", 0.0169, 0.0117, 0.015), ("electric bus", 0.02247, 0.032747625, 0.076)],
)
def test_heavier_vehicles_wear_more(vehicle, tyres, brakes, road):
    expected = tyres * 0.42 * 1.39 + brakes * 0.39 * 1.67 + road * 0.27
    assert grams_per_km({vehicle: 1}, "pm25", 20) == pytest.approx(expected)


@pytest.mark.parametrize("pollutant", ["nox", "pm25"])
def test_any_speed_gives_a_sound_factor_without_jumps(pollutant):
    speeds = np.array([0, *np.arange(1, 150, 0.01), math.inf])
    for vehicle in VEHICLES:
        grams = grams_per_km({vehicle: 1}, pollutant, speeds)
        assert np.isfinite(grams).all() and grams.min() >= 0, vehicle
        assert grams[0] == grams[1] and grams[-1] == grams[-2], vehicle
        assert np.abs(np.diff(grams)).max() <= 0.01 * grams.max(), vehicle


def test_a_fleet_emits_the_mean_of_its_vehicles():
    fleet = {"diesel car euro 5": 0.25, "petrol car euro 4": 0.5, "electric car": 0.25}
    grams = grams_per_km(fleet, "nox", np.full((2, 3), 50))
    assert grams == pytest.approx(np.full((2, 3), 0.25 * 0.536801 + 0.5 * 0.0450651), rel=1e-5)


def test_relative_co2_follows_the_fuel_burnt():
    assert relative_co2(DEFAULT_FLEET) == 1
    assert relative_co2({"electric van": 1}) == 0
    lorry, car = (relative_co2({name: 1}) for name in ("diesel lorry euro 6", "diesel car euro 5"))
    assert lorry / car == pytest.approx(7.41308 / 1.95992, rel=1e-5)


def test_names_are_matched_loosely_and_fleets_are_expanded():
    assert checked_fleet("Diesel_Lorry  EURO-VI", "It") == {"diesel lorry euro 6": 1}
    assert checked_fleet("diesel car euro5", "It") == {"diesel car euro 5": 1}
    assert checked_fleet("Cars", "It") == pytest.approx(dict(DEFAULT_FLEET))
    mixed = checked_fleet({"cars": 0.5, "electric car": 0.5, "vans": 0}, "It")
    assert set(mixed) == set(DEFAULT_FLEET)
    assert mixed["electric car"] == pytest.approx(0.5 + DEFAULT_FLEET["electric car"] / 2)


def test_rounded_shares_are_scaled_once():
    fleet = checked_fleet(dict.fromkeys(["cars", "vans", "buses"], 0.333), "It")
    assert math.fsum(fleet.values()) == pytest.approx(1, abs=1e-14)
    assert checked_fleet(fleet, "It") == fleet


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ("deisel car euro 5", "Did you mean 'diesel car euro 5'"),
        ("tram", "'cars', 'vans'"),
        ({"cars": 60, "vans": 40}, "sum to 100"),
        ({"cars": 1.5, "vans": -0.5}, "'vans'.* is -0.5"),
        ({"cars": math.nan}, "is nan"),
        ({"cars": True}, "is True"),
        ({}, "sum to 0"),
        ({5: 1}, "unknown vehicle 5"),
        (["cars"], "Give the name"),
    ],
)
def test_a_bad_fleet_is_refused(given, message):
    with pytest.raises(InputError, match=f"The fleet of class 'a'.*{message}"):
        checked_fleet(given, "The fleet of class 'a'")


def test_an_unknown_pollutant_is_refused():
    with pytest.raises(InputError, match="pm25"):
        grams_per_km(DEFAULT_FLEET, "pm2.5", SPEEDS)


def table_row(name):
    fleet = checked_fleet(name, name)
    share = next((f"{mix[name]:.0%}" for mix in FLEETS.values() if name in mix), "")
    nox = [f"{x:.3f}" for x in grams_per_km(fleet, "nox", SPEEDS)]
    pm25 = [f"{1000 * x:.1f}" for x in grams_per_km(fleet, "pm25", SPEEDS)]
    cells = [f"`{name}`", share, *nox, *pm25, f"{relative_co2(fleet):.2f}"]
    return f"| {' | '.join(cells)} |"


def test_the_reference_page_lists_every_vehicle_and_fleet():
    listed = [row for row in PAGE.read_text(encoding="utf-8").splitlines() if row[:3] == "| `"]
    assert sorted(listed) == sorted(map(table_row, [*FLEETS, *VEHICLES]))
    for fleet in FLEETS.values():
        assert math.fsum(fleet.values()) == pytest.approx(1)
