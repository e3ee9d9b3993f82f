from datetime import timedelta

import numpy as np
import pytest

from heatpulse.codec import CODEC
from heatpulse.records.reader import read_record
from heatpulse_protocol.framing import Decoder, encode
from support.command import FIXTURES, heatpulse, levels, value


def frames_of(record):
    return [b"\0" + body + b"\0" for body in record.read_bytes().split(b"\0") if body]


def name_of(frame):
    return Decoder(CODEC).feed(frame)[0].name


def fit(tmp_path, data):
    (path := tmp_path / "spoiled.hp").write_bytes(data)
    return heatpulse("fit", "tps", path, "--json")


def test_format_1_opens_whole():
    record = read_record(FIXTURES / "format-1.hp")
    assert record.warnings == []
    result = heatpulse("fit", "tps", FIXTURES / "format-1.hp", "--json").json
    assert value(result, "conductivity") == pytest.approx(13.6, rel=0.02)
    assert result["acquisition"] == {"samples": 401, "lost": 0}


def test_a_cut_record_gives_up_what_it_has(pmma, tmp_path):
    record, _ = pmma
    done = fit(tmp_path, record.read_bytes()[:-30_000])
    assert "cut short" in done.err
    assert (levels(done.json)["record"], levels(done.json)["ending"]) == ("warning", "warning")
    assert value(done.json, "conductivity") == pytest.approx(0.206, rel=0.01)


@pytest.mark.parametrize("seed", range(5))
def test_damage_costs_only_the_frames_that_it_touches(pmma, tmp_path, seed):
    record, whole = pmma
    data = bytearray(record.read_bytes())
    random = np.random.default_rng(seed)
    # One of the header's two copies is spared.
    for at in random.integers(len(data) - 4000, size=40):
        data[at] ^= 1 << random.integers(8)
    done = fit(tmp_path, data)
    assert "damaged" in done.err
    acquisition = done.json["acquisition"]
    assert 0 < acquisition["lost"] <= 120
    assert acquisition["samples"] + acquisition["lost"] == whole["acquisition"]["samples"]
    assert value(done.json, "conductivity") == pytest.approx(value(whole, "conductivity"), rel=5e-4)


@pytest.mark.campaign
def test_no_single_frame_is_vital(pmma, tmp_path):
    record, whole = pmma
    frames = frames_of(record)
    vital = [index for index, frame in enumerate(frames) if name_of(frame) in ("record", "header", "step_end", "end")]
    for index in vital[:1] + vital[-16:]:
        done = fit(tmp_path, b"".join(frames[:index] + frames[index + 1 :]))
        assert value(done.json, "diffusivity") == pytest.approx(value(whole, "diffusivity"), rel=1e-5)


def test_frames_that_come_twice_count_once(pmma, tmp_path):
    record, whole = pmma
    frames = frames_of(record)
    done = fit(tmp_path, b"".join(frames[:-500] + frames[-900:]))
    assert (done.json["results"], done.json["acquisition"]) == (whole["results"], whole["acquisition"])


def test_a_record_cut_anywhere_never_crashes(pmma, tmp_path):
    data = pmma[0].read_bytes()
    for size in np.geomspace(1, len(data) // 2, 25).astype(int):
        done = fit(tmp_path, data[:size])
        assert done.out or done.err.splitlines()[-1].startswith("heatpulse: ")


def test_without_a_header_it_says_so(pmma, tmp_path):
    done = fit(tmp_path, b"".join(frame for frame in frames_of(pmma[0]) if name_of(frame) != "header"))
    assert done.status == 2
    assert "both copies" in done.err


def test_a_newer_format_is_refused(tmp_path):
    done = fit(tmp_path, encode(CODEC, "record", 0, {"format": 2, "software": "heatpulse 9", "created": ""}))
    assert done.status == 2
    assert "format 2" in done.err


def test_each_run_is_dated_from_the_first_by_the_boards_clock(tmp_path):
    data = (FIXTURES / "format-1.hp").read_bytes()
    of_the_run = [message for message in Decoder(CODEC).feed(data) if "run" in message.fields]
    for message in of_the_run:
        shifts = {"run": 100, "time": 90_000_000}
        later = {key: message[key] + shift for key, shift in shifts.items() if key in message.fields}
        data += encode(CODEC, message.name, 0, message.fields | later)
    (path := tmp_path / "two.hp").write_bytes(data)
    runs = read_record(path).runs
    first, second = runs[0], runs[len(runs) // 2]
    assert first.started.isoformat() == first.origin["created"]
    assert second.started - first.started == timedelta(seconds=90)


@pytest.mark.parametrize(("damaged", "warnings"), [("the live part", 0), ("the board's copy", 1)])
def test_the_boards_copy_makes_good_only_the_damage_before_it(tmp_path, damaged, warnings):
    frames = frames_of(FIXTURES / "format-1.hp")
    middle = len(frames) // 2
    spoiled = [*frames[:middle], frames[middle][:-5] + b"\0", *frames[middle + 1 :]]
    (path := tmp_path / "recovered.hp").write_bytes(b"".join(spoiled + frames if not warnings else frames + spoiled))
    assert sum("damaged" in warning for warning in read_record(path).warnings) == warnings, damaged
