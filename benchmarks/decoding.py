"""Samples a second from a record on disk to arrays of times and codes, for full blocks and for a slow run's."""

import tempfile
import time
from pathlib import Path

import numpy as np

from heatpulse.codec import CODEC, pack
from heatpulse.records.reader import read_record
from heatpulse.records.samples import CONVERTER
from heatpulse_protocol.framing import encode


def rate(samples: int, per_block: int) -> float:
    raw = np.zeros(samples, CONVERTER)
    raw["ticks"] = np.arange(samples) * 139
    raw["code"] = np.random.default_rng(0).integers(-(2**30), 2**30, samples)
    header = {
        "run": 1,
        "firmware": "",
        "board": {},
        "calibration": "{}",
        "program": pack({"steps": []}),
        "notes": b"\x80",
    }
    frames = [encode(CODEC, "header", 1, header)]
    for at in range(0, samples, per_block):
        data = raw[at : at + per_block].tobytes()
        fields = {"run": 1, "step": 0, "source": "adc1", "time": (at + per_block) * 139, "data": data}
        frames.append(encode(CODEC, "samples", len(frames) + 1, fields))
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "run.hp")).write_bytes(b"".join(frames))
        started = time.perf_counter()
        decoded = read_record(path).runs[0].samples(0, "adc1")
        elapsed = time.perf_counter() - started
    assert np.array_equal(decoded.times, raw["ticks"]) and np.array_equal(decoded.raw["code"], raw["code"])
    return samples / elapsed


if __name__ == "__main__":
    for samples, per_block, name in ((2_000_000, 400, "4800 samples/s and up"), (100_000, 2, "20 samples/s")):
        print(f"{per_block:3} samples a frame ({name}): {rate(samples, per_block) / 1e6:.2f} million samples a second")
