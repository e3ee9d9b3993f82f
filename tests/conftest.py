import pytest
from hypothesis import HealthCheck, settings

from support.command import heatpulse

settings.register_profile(
    "seeded", derandomize=True, database=None, deadline=None, max_examples=100, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")


@pytest.fixture(scope="session")
def pmma(tmp_path_factory):
    """A default measurement of emulated PMMA: its record, and the result that was printed."""
    record = tmp_path_factory.mktemp("pmma") / "pmma.hp"
    done = heatpulse("measure", "tps", "--emulate", "pmma", "--out", record, "--json")
    assert done.status == 0, done.err
    return record, done.json
