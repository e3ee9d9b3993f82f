from itertools import pairwise

import numpy as np
import pytest

from heatpulse_hil.chips.ad5693 import Ad5693
from heatpulse_hil.chips.ads1263 import Ads1263, crc8
from heatpulse_hil.chips.max31856 import Max31856


def talk(chip, data, now=0.0):
    chip.select(now)
    return bytes(chip.exchange(byte, now) for byte in data)


def converter(rate_code, order=1, gain_code=5, seed=0):
    chip = Ads1263(np.random.default_rng(seed))
    talk(chip, [0x41, 1, 0x03, 0x06])
    talk(chip, [0x43, 3, 0, (order - 1) << 5, gain_code << 4 | rate_code, 0x01])
    talk(chip, [0x08])
    return chip


def convert(chip, count, signal=lambda time: (0.0, 0.0), steps=1):
    """Times, volts at gain 32, and the last status."""
    times, volts, now = [], [], 0.0
    for _ in range(count):
        edges = np.linspace(now, chip.next_event, steps + 1)
        for start, now in pairwise(edges):
            chip.observe(now, signal((start + now) / 2))
        chip.convert(now)
        reply = talk(chip, b"\x12" + bytes(6), now)
        times.append(now)
        volts.append(int.from_bytes(reply[2:6], "big", signed=True) * 2.5 / 32 / 2**31)
    return np.array(times), np.array(volts), reply[1]


@pytest.mark.parametrize(
    ("data", "crc"), [("00000001", 0x07), ("12345678", 0x1C), ("ffffffff", 0xDE), ("123456", 0x7C)]
)
def test_crc(data, crc):
    assert crc8(bytes.fromhex(data)) == crc


@pytest.mark.parametrize(
    ("rate_code", "order", "noise", "first"),
    [(4, 1, 26e-9, 50.35e-3), (8, 3, 87e-9, 7.924e-3), (12, 1, 409e-9, 0.494e-3)],
)
def test_noise_and_latency_are_the_datasheets(rate_code, order, noise, first):
    chip = converter(rate_code, order)
    times, volts, _ = convert(chip, 2000)
    assert np.std(volts) == pytest.approx(noise, rel=0.08)
    assert times[0] * (1 + chip.clock_error) == pytest.approx(first, rel=3e-3)


def test_each_chip_has_its_own_clock_within_two_percent():
    errors = [convert(converter(7, seed=seed), 2)[0] @ [-100, 100] - 1 for seed in range(30)]
    assert 0.002 < np.std(errors) < 0.01
    assert np.max(np.abs(errors)) < 0.021


@pytest.mark.parametrize("order", [1, 3])
def test_a_ramp_is_delayed_by_half_the_filter(order):
    _, flat, _ = convert(converter(7, order), 20, steps=40)
    times, ramp, _ = convert(converter(7, order), 20, lambda time: (0.1 * time, 0.0), steps=40)
    delay = np.mean((times - (ramp - flat) / 0.1)[5:]) - order * (times[-1] - times[-2]) / 2
    assert 0.1e-3 < delay < 0.2e-3


@pytest.mark.parametrize(("level", "alarm"), [(-2.5, 0x08), (2.4, 0x04), (-2.22, 0)])
def test_inputs_outside_the_window_read_wrong(level, alarm):
    _, inside, _ = convert(converter(4), 3, lambda time: (0.002, 0.0))
    _, outside, status = convert(converter(4), 3, lambda time: (level + 0.002, level))
    assert status & 0x0C == alarm
    assert abs(outside[-1] / inside[-1] - 1) > 0.01


def test_a_reset_shows_in_the_status_and_restores_the_checksum():
    chip = converter(4)
    chip.reset()
    assert talk(chip, b"\x12" + bytes(6))[1:].hex() == "01000000009b"


@pytest.mark.parametrize(("celsius", "code"), [(100.9375, 0x064F00), (-150, -0x096000)])
def test_thermocouple_format(celsius, code):
    chip = Max31856(lambda: celsius + 273.15, np.random.default_rng(0))
    talk(chip, [0x80, 0x81])
    assert chip.next_event == pytest.approx(0.169, rel=0.05)
    chip.convert(chip.next_event)
    assert int.from_bytes(talk(chip, [0x0C, 0, 0, 0])[1:], "big", signed=True) == pytest.approx(code, abs=0.15 * 4096)


def test_the_dac_wakes_at_zero_reads_back_and_powers_down():
    dac = Ad5693(np.random.default_rng(0))
    assert (dac.fraction, dac.read()) == (0, b"\x00\x00")
    dac.write(b"\x30\x80\x00")
    assert (dac.fraction, dac.read()) == (0.5, b"\x80\x00")
    dac.write(b"\x40\x20\x00")
    assert dac.fraction == 0
