"""A specimen states the truth, the flags describe it, and what is filled in is said."""

import pytest

import heatpulse
from heatpulse.methods.registry import METHODS

ELEMENT = {"length": 0.01, "height": 0.002, "seebeck": 1.5e-4, "conductivity": 5.0, "absorption": 50.0}
FIBRE = {"length": 3e-3, "diameter": 7e-6, "slope": -0.4, "emissivity": 0.98, "current": 9e-5}


def filled_in(method, specimen, **described):
    return METHODS[method].load().emulate(specimen, METHODS[method].settings(described)).filled_in


@pytest.mark.parametrize(
    ("method", "specimen", "expected"),
    [
        ("tps", "steel,sensor_radius=6mm,film=50um", {}),
        ("radial", "graphite,radius=40mm", {"radius": 0.04}),
        ("fibre", "carbon", FIBRE),
        ("probe", "germanium,from=hot", {"from_": "hot", "start": 0.06, "end": 0.02}),
        ("thermoelement", "clear,conductivity=8", ELEMENT | {"conductivity": 8}),
    ],
)
def test_only_what_the_user_leaves_out_is_filled_in(method, specimen, expected):
    assert filled_in(method, specimen) == expected
    assert filled_in(method, specimen, **expected) == {}


@pytest.mark.parametrize(
    ("method", "specimen", "described", "name", "expected", "filled"),
    [
        # Diffusivity goes as the square of the size that the fit is told.
        (
            "tps",
            "steel,sensor_radius=6mm",
            {"radius": "6.6mm", "rings": 16, "power": 1, "duration": 4, "rate": 100},
            "diffusivity",
            3.6e-6 * 1.1**2,
            None,
        ),
        (
            "radial",
            # The junctions keep their shares of the radius, so that only the scale is misdescribed.
            "graphite,radius=50mm,position1=11.82mm,position2=27.13mm,position3=42.53mm",
            {"radius": "55mm", "pulse": 3, "duration": 25},
            "diffusivity",
            6.5e-5 * 1.1**2,
            None,
        ),
        (
            "fibre",
            "platinum,length=10mm",
            {"length": "11mm", "duration": 2},
            "diffusivity",
            2.51e-5 * 1.1**2,
            "--diameter=2.5e-05",
        ),
        (
            "probe",
            "germanium,start=30mm",
            {"start": "32mm", "end": "58mm", "step": "1mm", "dwell": 0.5},
            "interface",
            0.042,
            "--from=cold",
        ),
        ("thermoelement", "clear,conductivity=5", {"conductivity": 5.5, "duration": 3}, "flux", 1.1e4, "--length=0.01"),
    ],
)
@pytest.mark.campaign
def test_a_fit_believes_the_description_and_not_the_truth(
    method, specimen, described, name, expected, filled, tmp_path
):
    result = heatpulse.measure(method, emulate=specimen, out=tmp_path / "run.hp", **described)
    assert result.results[name].value == pytest.approx(expected, rel=0.02)
    (again,) = heatpulse.fit_file(method, tmp_path / "run.hp")
    for checks in (result.checks, again.checks):
        said = [check.message for check in checks if check.name == "filled_in"]
        assert [filled in message for message in said] == [True] * bool(filled)
        assert not any(f"--{key}=" in message for key in described for message in said)
