"""Short ways to write the steps that scenarios and benchmarks run."""

from heatpulse_protocol.program import DIRECT, MODES


def drive(volts: float) -> dict:
    return {"op": "drive", "volts": volts}


def sample(
    seconds: float, rate: int = 100, mode: str = "bridge", gains: tuple[int, int] = (8, 1), **more: object
) -> dict:
    first, second = DIRECT if mode == "direct" else MODES[mode]
    return {
        "op": "sample",
        "duration_ms": round(seconds * 1000),
        "adc1": {"channel": first, "rate": rate, "gain": gains[0]},
        "adc2": {"channel": second, "rate": 100 if rate >= 100 else 10, "gain": gains[1]},
        **more,
    }


def heat(
    seconds: float, rate: int = 100, mode: str = "bridge", gains: tuple[int, int] = (8, 1), **more: object
) -> dict:
    return sample(seconds, rate, mode, gains, output="heater", **more)
