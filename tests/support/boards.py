from contextlib import contextmanager

from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.faults import Fault
from heatpulse_hil.plants.base import Plant
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.specimens import MATERIALS


class Resistor(Plant):
    """What is put on the sensor's terminals to calibrate."""

    def __init__(self, resistance, lead_resistance=0.05, temperature=295.15):
        self.resistance, self.lead_resistance, self.temperature = resistance, lead_resistance, temperature


@contextmanager
def board(*kinds, plant=None, miswired=None, **parts):
    bench = Bench(
        plant or PlaneSource(MATERIALS["pmma"], refinement=0.5), faults=[Fault(kind) for kind in kinds], **parts
    )
    bench.miswired = miswired or {}
    with Emulator(bench) as emulator:
        yield emulator
