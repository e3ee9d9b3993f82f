"""A self-planned run ends when its curve leaves the model."""

from types import SimpleNamespace

import pytest

from heatpulse.device.client import Client
from heatpulse.methods.tps.auto import Session
from heatpulse.methods.tps.program import Request
from heatpulse.methods.tps.watcher import Watcher
from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.protocol_lockstep import LockstepPort
from heatpulse_hil.specimens import Specimen

DURATION = 20.0
DIFFUSIVITY = 6.8e-7


def seconds_heated(thickness, interval=0.15):
    bench = Bench(PlaneSource(Specimen(1.14, DIFFUSIVITY, thickness=thickness), refinement=0.5))
    with Emulator(bench, port=LockstepPort()) as emulator, Client(emulator.port, 60) as client:
        watcher = Watcher(SimpleNamespace(show=lambda snapshot: None, interval=interval))
        watcher.on_straying = client.end_run
        Session(client, {}).heat(Request(power=0.3, duration=DURATION, baseline=5), {}, watcher)
    on, off = bench.pulses()[-1]
    return off - on


def test_it_ends_soon_after_the_heat_meets_a_surface_whatever_is_shown():
    thickness = 3e-3
    seconds = seconds_heated(thickness)
    # The surface's echo grows as exp(-crossing / t): from far below the noise, to plain to the eye.
    crossing = thickness**2 / DIFFUSIVITY
    assert crossing / 10 < seconds < crossing / 2
    assert seconds_heated(thickness, interval=1e3) == seconds


def test_it_goes_on_in_a_thick_specimen():
    assert seconds_heated(None) == pytest.approx(DURATION, abs=0.005)
