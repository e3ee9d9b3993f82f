"""Each instrument's layouts give back the curve that was written in them."""

import csv
import io

import numpy as np
import openpyxl
import pytest

import heatpulse
from heatpulse.arrays import ClockTimes
from heatpulse.readers import limits
from heatpulse.readers.columns import RISE, TIME, Layout, read_columns
from heatpulse.readers.document import read_document
from heatpulse.readers.table import find_table
from support import layouts
from support.layouts import INSTRUMENTS, saved, table

TIMES = np.arange(100) * 0.25 - 2
KELVINS = 295 + np.sin(TIMES[:, None] / 30 + [0, 1, 2])
ONE = KELVINS[:, :1]


def read(tmp_path, content, method="tps", **flags):
    return heatpulse.read(method, saved(tmp_path, content), **flags)


def assert_curve(data, values):
    assert data.x == pytest.approx(TIMES - TIMES[0] if isinstance(data.x, ClockTimes) else TIMES, abs=1e-6)
    assert data.y == pytest.approx(values, abs=1e-6)


def input_check(tmp_path, content):
    (sheet,) = read_document(saved(tmp_path, content))
    return read_columns(find_table(sheet, "file"), (TIME, RISE), Layout()).checks[0]


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_one_channel_in_the_unit_that_the_file_states(tmp_path, name):
    (data,) = read(tmp_path, INSTRUMENTS[name](TIMES, ONE * 1.8, "degF"))
    assert_curve(data, ONE[:, 0])


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_three_channels(tmp_path, name):
    (data,) = read(tmp_path, INSTRUMENTS[name](TIMES, KELVINS * 1e3, "mK"), "radial")
    assert data.x - data.x[0] == pytest.approx(TIMES - TIMES[0], abs=1e-6)
    assert data.y == pytest.approx(KELVINS, abs=1e-6)


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_unit_that_is_not_known_is_refused(tmp_path, name):
    with pytest.raises(heatpulse.InputError, match=r"--units|--columns"):
        read(tmp_path, INSTRUMENTS[name](TIMES, ONE, "Rankine"))


@pytest.mark.parametrize(
    "name", ["rigol", "toa5", "keithley with a clock", "tektronix beside", "lvm with commas between"]
)
def test_a_format_keeps_its_rules_once_a_spreadsheet_has_saved_it(tmp_path, name):
    rows = list(csv.reader(io.StringIO(INSTRUMENTS[name](TIMES, ONE * 1e3, "mK"))))
    assert_curve(*read(tmp_path, table([["Specimen 4"], *rows], ";").replace(".", ",")), ONE[:, 0])
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    for row in rows:
        book.active.append([float(cell) if cell.replace(".", "").lstrip("-").isdecimal() else cell for cell in row])
    book.save(buffer)
    assert_curve(*read(tmp_path, buffer.getvalue()), ONE[:, 0])


@pytest.mark.parametrize("name", ["lvm without X", "tdms", "toa5", "rigol's memory", "keithley", "infiniium"])
@pytest.mark.parametrize(("limit", "things"), [("TEXT_BYTES", "bytes"), ("ROWS", "rows"), ("CELLS", "cells")])
def test_the_limits_hold(tmp_path, monkeypatch, name, limit, things):
    monkeypatch.setattr(limits, limit, 90)
    with pytest.raises(heatpulse.InputError, match=f"over 90 {things}"):
        read(tmp_path, INSTRUMENTS[name](TIMES, ONE, "K"))


@pytest.mark.parametrize("name", ["lvm with an X for each", "tdms", "rigol"])
def test_so_does_that_on_channels(tmp_path, monkeypatch, name):
    monkeypatch.setattr(limits, "CHANNELS", 2)
    with pytest.raises(heatpulse.InputError, match="over 2 channels"):
        read(tmp_path, INSTRUMENTS[name](TIMES, KELVINS, "K"))


@pytest.mark.parametrize("name", INSTRUMENTS)
def test_a_file_that_is_cut_anywhere_is_read_or_refused(tmp_path, name):
    content = INSTRUMENTS[name](TIMES[:30], ONE[:30], "K")
    for size in np.linspace(1, len(content) - 1, 12).astype(int):
        try:
            assert all(len(data.x) <= 30 for data in read(tmp_path, content[:size]))
        except heatpulse.InputError as error:
            assert "saved.dat" in str(error)  # noqa: PT017


def test_segments_long_apart_are_runs_of_their_own(tmp_path):
    first = layouts.lvm(TIMES, ONE, "K")
    second = first[first.index("Channels") :].replace("2024/01/31", "2024/02/01")
    runs = read(tmp_path, first + second)
    assert [run.name for run in runs] == ["saved 1", "saved 2"]
    assert_curve(runs[1], ONE[:, 0])


def test_an_oscilloscopes_segments_are_runs_and_not_channels(tmp_path):
    runs = read(tmp_path, layouts.infiniium_tagged(TIMES, KELVINS, "K", segments=True))
    assert [run.name for run in runs] == ["saved 1", "saved 2", "saved 3"]
    for run, values in zip(runs, KELVINS.T, strict=True):
        assert_curve(run, values)


@pytest.mark.parametrize("name", ["infiniium", "infiniium with times", "infiniium with time tags"])
@pytest.mark.parametrize("separator", ["\t", ";"])
def test_an_infiniium_may_use_another_separator(tmp_path, name, separator):
    content = INSTRUMENTS[name](TIMES, ONE * 1e3, "mK").replace(",", separator)
    assert_curve(*read(tmp_path, content), ONE[:, 0])


UNTIMED = {
    "lvm": lambda: layouts.lvm(TIMES, ONE, "K", x="No").replace("Samples\t100", "Samples\t1"),
    "tdms": lambda: layouts.tdms(TIMES, ONE, "K", timing=None),
    "meter": lambda: table([["Reading #", "Reading"], *enumerate(ONE[:, 0].tolist())]),
    "toa5": lambda: table([["TOA5", "x"], ["RECORD", "T"], ["RN", "K"], ["", "Smp"], *enumerate(ONE[:, 0].tolist())]),
}


@pytest.mark.parametrize("name", UNTIMED)
def test_rows_that_are_only_counted_need_their_interval(tmp_path, name):
    with pytest.raises(heatpulse.InputError, match=r"count the rows.*--units"):
        read(tmp_path, UNTIMED[name]())
    (data,) = read(tmp_path, UNTIMED[name](), units="250ms,K")
    assert data.x == pytest.approx(TIMES - TIMES[0])


def test_a_meters_log_has_its_interval_but_not_its_unit(tmp_path):
    rows = [["Sample interval:", 0.25], ["Reading #", "Reading"], *enumerate(ONE[:, 0].tolist(), 1)]
    with pytest.raises(heatpulse.InputError, match="ohms or in volts"):
        read(tmp_path, table(rows), "fibre")
    (data,) = read(tmp_path, table(rows), "fibre", units="s,ohm")
    assert data.x == pytest.approx(TIMES - TIMES[0])


def test_a_time_base_is_not_scaled_twice(tmp_path):
    with pytest.raises(heatpulse.InputError, match="own time base"):
        read(tmp_path, layouts.rigol(TIMES, ONE, "K"), units="ms,K")


@pytest.mark.parametrize(
    ("content", "words"),
    [
        (lambda: layouts.lvm(np.arange(100.0), ONE, "K"), "no timing"),
        (lambda: layouts.tdms(np.arange(100.0), ONE, "K"), "no timing"),
        (lambda: layouts.lvm(np.arange(100) * 0.000195, ONE, "K", x="No"), "few digits"),
        (lambda: layouts.tdms(TIMES, ONE, "K")[:-80], "cut short"),
        (lambda: layouts.toa5(TIMES, np.where(TIMES[:, None] == 3, np.inf, ONE), "K"), "left out 1 row"),
    ],
)
def test_what_a_format_leaves_in_doubt_is_warned_of(tmp_path, content, words):
    check = input_check(tmp_path, content())
    assert check.level == "warning" and words in check.message


def test_an_oscilloscopes_rounded_times_are_put_back_on_their_line(tmp_path):
    times = np.arange(2000) * 2.7e-3 - 1
    content = layouts.infiniivision(np.array([float(f"{time:.2e}") for time in times]), times[:, None], "K")
    assert read(tmp_path, content)[0].x == pytest.approx(times, abs=5e-4)


def test_a_label_that_contradicts_a_channels_name_is_refused(tmp_path):
    with pytest.raises(heatpulse.InputError, match="Deg C or F"):
        read(tmp_path, layouts.lvm(TIMES, ONE, "Deg C").replace("Input 0", "Temperature (F)"))


def test_a_buffer_whose_function_changed_is_refused(tmp_path):
    with pytest.raises(heatpulse.InputError, match="several kinds"):
        read(tmp_path, layouts.keithley(TIMES, ONE, "Ohm").replace("Ohm", "Volt DC", 10), "fibre")


@pytest.mark.parametrize(
    ("start", "words"),
    [
        (b"%PDF-1.7\n", "a PDF document"),
        (b"\x1f\x8b\x08\0", "a compressed archive.*unpack"),
        (b"MATLAB 5.0 MAT-file", "a MATLAB file"),
        (b"\x89HDF\r\n\x1a\n", "an HDF5 file"),
        (b"metadata.json\0\0", "PicoLog's own.*export"),
        (b'"TOB1","Bench"', "convert it to TOA5"),
        (b"TDSh", "the .tdms file beside it"),
        (b"TDSm\x0e\0\0\0", "TDMS file"),
        (b"\x0f\x0f:WFM#003", "Tektronix binary waveform.*CSV"),
        (b"<!DOCTYPE html>", "a web page"),
        (b'<?xml version="1.0"?><a/>', "XML, but not a Hot Disk batch"),
        (b'{"time": [1, 2]}', "is JSON"),
        (b"version https://git-lfs.github.com/spec/v1", "git lfs pull"),
    ],
)
def test_a_file_that_cannot_be_read_is_named_for_what_it_is(tmp_path, start, words):
    with pytest.raises(heatpulse.InputError, match=words):
        read(tmp_path, start + b"\n1,2\n3,4\n")
