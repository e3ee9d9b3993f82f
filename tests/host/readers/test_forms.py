"""Each method's sample, saved as people save it, gives the clean file's result."""

import functools
import io
import tempfile
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import openpyxl
import pytest
import thermocouple_its90
import xlwt

from support.command import levels
from support.samples import METHODS, sample

_HANDY = {
    "s": ("ms", 1e3, 0),
    "K": ("°C", 1, -273.15),
    "ohm": ("kΩ", 1e-3, 0),
    "V": ("µV", 1e6, 0),
    "m": ("mm", 1e3, 0),
}
# Just before midnight, which the longer runs cross.
_EPOCH = datetime(2024, 2, 1, 23, 59, 50)


def rows_of(data, values=None, header="{} ({})"):
    values = data.values if values is None else values
    return [[header.format(*heading) for heading in data.headings], *values.tolist()]


def text(rows, separator=",", end="\n", decimal=".", number="{:.12g}"):
    def cell(value):
        return number.format(value).replace(".", decimal) if isinstance(value, float) else str(value)

    return "".join(separator.join(map(cell, row)) + end for row in rows)


def in_handy_units(data):
    units, scales, zeros = zip(*(_HANDY[unit] for _, unit in data.headings), strict=True)
    header = [f"{name} [{unit}]" for (name, _), unit in zip(data.headings, units, strict=True)]
    return [header, *(data.values * scales + zeros).tolist()]


def with_extras(data):
    header, *rows = rows_of(data)
    return [
        ["", "note", *header[1:], "ambient (°C)", header[0]],
        *([n, "ok", *row[1:], 21.5, row[0]] for n, row in enumerate(rows)),
    ]


def xlsx(rows):
    book, buffer = openpyxl.Workbook(), io.BytesIO()
    book.active.append(["operator's notes"])
    sheet = book.create_sheet("data")
    for row in rows:
        sheet.append(row)
    book.save(buffer)
    return buffer.getvalue()


def xls(rows):
    book, buffer = xlwt.Workbook(), io.BytesIO()
    sheet = book.add_sheet("data")
    for down, row in enumerate(rows):
        for across, cell in enumerate(row):
            sheet.write(down + 2, across + 1, cell)
    book.save(buffer)
    return buffer.getvalue()


FORMS = {
    "German Excel": lambda d: text(rows_of(d), ";", "\r\n", ",").encode("utf-8-sig"),
    "Unicode text": lambda d: text(in_handy_units(d), "\t", "\r\n").encode("utf-16"),
    "old Mac, no header": lambda d: text(rows_of(d)[1:], ",", "\r"),
    "aligned columns": lambda d: "# logger 2\n#" + text(rows_of(d), "   ", number="{:20.11E}"),
    "titles and a footer": lambda d: text([["Run 12", "2024-02-01"], ["gain", 32], [], *rows_of(d), [], ["End"]]),
    "quoted commas": lambda d: text(rows_of(d, header="{}/{}"), decimal=",", number='"{:.12g}"'),
    "a row of units": lambda d: text([*zip(*d.headings, strict=True), *d.values.tolist()], "\t"),
    "extra columns": lambda d: text(with_extras(d)).encode("cp1252"),
    "columns reversed": lambda d: text([row[::-1] for row in rows_of(d)]),
    "xlsx": lambda d: xlsx([["Specimen 4"], [], *in_handy_units(d)]),
    "xls": lambda d: xls(with_extras(d)),
}


@functools.cache
def clean(method):
    with tempfile.TemporaryDirectory() as folder:
        done = sample(method).fit(sample(method).write(Path(folder) / "clean.csv"))
    assert done.status == 0, done.out + done.err
    return done.json["results"]


def assert_as_clean(method, tmp_path, content, *flags, within=0.05):
    """`within` is in standard uncertainties."""
    (path := tmp_path / "saved.dat").write_bytes(content if isinstance(content, bytes) else content.encode())
    done = sample(method).fit(path, *flags)
    assert done.status == 0, done.out + done.err
    for name, expected in list(clean(method).items())[:2]:
        assert done.json["results"][name]["value"] == pytest.approx(expected["value"], abs=within * expected["u"]), name


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("method", METHODS)
def test_ways_of_saving(method, form, tmp_path):
    assert_as_clean(method, tmp_path, FORMS[form](sample(method)))


def with_baseline(method, count=40):
    data = sample(method)
    cold, noise = {"tps": (0, 20e-6), "fibre": (1300, 1e-3), "thermoelement": (0, 2e-8)}[method]
    times = data.values[0, 0] - np.arange(count, 0, -1) * (data.values[1, 0] - data.values[0, 0])
    before = np.column_stack([times, np.random.default_rng(1).normal(cold, noise, count)])
    return np.vstack([before, data.values])


def on_a_clock(values, spell):
    return [[spell(_EPOCH + timedelta(seconds=row[0] - values[0, 0])), *row[1:]] for row in values.tolist()]


STARTS = {
    "negative times": lambda values: values.tolist(),
    "from the first row": lambda values: (values - [values[0, 0], 0]).tolist(),
    "a logger's uptime": lambda values: (values + np.array([5000, 0])).tolist(),
    "time of day": lambda values: on_a_clock(values, lambda when: f"{when:%H:%M:%S.%f}"),
    "ISO stamps": lambda values: on_a_clock(values, lambda when: f"{when:%Y-%m-%dT%H:%M:%S.%f}+01:00"),
}


@pytest.mark.parametrize("start", STARTS)
@pytest.mark.parametrize("method", ["tps", "fibre", "thermoelement"])
def test_a_baseline_before_the_heating(method, start, tmp_path):
    header = [name for name, _ in sample(method).headings]
    assert_as_clean(method, tmp_path, text([header, *STARTS[start](with_baseline(method))]), within=2)


@pytest.mark.parametrize("method", ["tps", "radial", "fibre", "thermoelement"])
def test_a_clock_with_no_baseline(method, tmp_path):
    data = sample(method)
    rows = on_a_clock(data.values, lambda when: f"{when:%d/%m/%Y %H:%M:%S.%f}")
    content = text([[name for name, _ in data.headings], *rows])
    if method in ("tps", "radial"):
        assert_as_clean(method, tmp_path, content, within=3)
    else:
        assert_as_clean(method, tmp_path, content, f"--start={-data.values[0, 0]}")
        assert "--start" in data.fit(tmp_path / "saved.dat").err


def test_a_spreadsheet_s_own_clock(tmp_path):
    assert_as_clean("tps", tmp_path, xlsx([["Time", "T"], *on_a_clock(with_baseline("tps"), lambda t: t)]), within=2)


@pytest.mark.parametrize(("unit", "scale", "zero"), [("K", 1, 295.15), ("mK", 1e3, 0), ("°F", 1.8, 72)])
def test_absolute_temperatures_and_rises(unit, scale, zero, tmp_path):
    rows = (sample("tps").values * [1, scale] + [0, zero]).tolist()
    assert_as_clean("tps", tmp_path, text([["t (s)", f"T ({unit})"], *rows]))


@pytest.mark.parametrize("cold", ["baseline", "given", "inferred"])
def test_a_resistance_column(cold, tmp_path):
    values = with_baseline("tps") if cold == "baseline" else sample("tps").values
    content = text([["time", "R (Ω)"], *(values * [1, 13 * 0.0048] + [0, 13]).tolist()])
    assert_as_clean("tps", tmp_path, content, "--tcr", 0.0048, *["--resistance", 13] * (cold == "given"), within=1)
    assert "--tcr" in sample("tps").fit(tmp_path / "saved.dat").err


@pytest.mark.parametrize(("method", "kind"), [("tps", "T"), ("radial", "K"), ("radial", "N"), ("probe", "S")])
def test_thermocouple_voltages(method, kind, tmp_path):
    data, couple = sample(method), thermocouple_its90.get(kind)
    celsius = data.values[:, 1:] + (22 if method == "tps" else -273.15)
    millivolts = np.vectorize(lambda degrees: couple.emf(float(degrees)) - couple.emf(25.0))(celsius)
    header = [data.headings[0][0], *(f"TC{n + 1} (mV)" for n in range(celsius.shape[1]))]
    content = text([header, *np.column_stack([data.values[:, 0], millivolts]).tolist()])
    assert_as_clean(method, tmp_path, content, "--type", kind, "--cold-junction", "25C")
    assert "--type and --cold-junction" in data.fit(tmp_path / "saved.dat").err


@pytest.mark.parametrize("row", [1, 50, -1])
def test_a_row_that_is_left_out_is_told(row, tmp_path):
    rows = rows_of(sample("tps"))
    rows[row][1] = "n/a"
    (tmp_path / "gap.csv").write_text(text(rows))
    checks = sample("tps").fit(tmp_path / "gap.csv").json["checks"]
    assert [check["level"] for check in checks if "left out 1 row" in check["message"]] == ["warning"]


def test_values_with_no_unit_are_not_taken_for_si_in_silence(tmp_path):
    (path := tmp_path / "bare.csv").write_text(text((sample("thermoelement").values * [1, 1e3]).tolist()))
    assert "too large for volts" in sample("thermoelement").fit(path).err
    path.write_text(text((sample("probe").values - [0, 273.15]).tolist()))
    assert levels(sample("probe").fit(path).json)["input"] == "warning"
    assert_as_clean("radial", tmp_path, text([["time", "A", "B", "C"], *sample("radial").values.tolist()]))
