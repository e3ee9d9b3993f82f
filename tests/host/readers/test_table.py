import io
import zipfile

import openpyxl
import pytest

import heatpulse
from heatpulse.readers import limits


def read(tmp_path, content, **flags):
    (path := tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    (data,) = heatpulse.read("tps", path, **flags)
    return [data.x.tolist(), data.y.tolist()]


@pytest.mark.parametrize(
    "content",
    [
        "time_s,temperature_rise_K\n1,0.5\n2,0.75\n",
        "1,0.5\n2,0.75",
        "\ufeff1,0.5\r\n\r\n2,0.75\r\n,\r\n",
        "# a note\nTime (ms); Temperature (mK);\n1000;500;\n2000;750;\n",
        "T/K\tt/s\n0.5\t1\n0.75\t2\n".encode("utf-16"),
        "T/K\tt/s\n0.5\t1\n0.75\t2\n".encode("utf-16-be"),
        'n,"time","Temp [°C]"\n0,1,0.5\n1,2,0.75\n'.encode("latin-1"),
        "time_ms,temperature rise\n1000,0.5\n2000,0.75\n",
        "time (ms) since start,T_mK_avg\n1000,500\n2000,750\n",
        "millis,tempC\n1000,0.5\n2000,0.75\n",
        "  1   0.5\n  2   0.75\n",
        "time,temperature\n１,０．５\n2,0.75\n",
        "time;temperature\n1;0,5\n2;0,75\n",
        "time,temperature\n2,0.75\n1,0.5\n",
        "time,temperature\n1,0.5\n1.5,NaN\n2,0.75\n",
        "time,temperature\n1 s,500 mK\n2 s,750 mK\n",
        'time (ms),temperature\n"1,000.0",0.5\n"2,000.0",0.75\n',
    ],
)
def test_forms_of_the_same_table(tmp_path, content):
    assert read(tmp_path, content) == [[1, 2], [0.5, 0.75]]


@pytest.mark.parametrize(
    ("content", "flag", "settled"),
    [
        ("time\ttemperature\n1\t1,500\n2\t1,750\n", "--decimal", {"decimal": "comma"}),
        ("time,T1,T2\n1,9,1.5\n2,9,1.75\n", "--columns", {"columns": "time,T2"}),
        ("7,1,1.5\n3,2,1.75\n", "--columns", {"columns": [2, 3]}),
        ("時間(s),温度(℃)\n1,1.5\n2,1.75\n".encode("cp932"), "--units", {"units": "s,C"}),
        ("time,T\n1000,1.5\n2000,1.75\n", "--units", {"units": "ms,K"}),
        ("time,T (10^-3 K)\n1,1500\n2,1750\n", "--units", {"units": "s,mK"}),
        ("time (tick),temperature\n1000,1.5\n2000,1.75\n", "--units", {"units": "ms,K"}),
    ],
)
def test_what_is_ambiguous_names_the_flag_that_settles_it(tmp_path, content, flag, settled):
    with pytest.raises(heatpulse.InputError, match=flag):
        read(tmp_path, content)
    assert read(tmp_path, content, **settled) == [[1, 2], [1.5, 1.75]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("1,0.5\n2,oops\n3,0.7\n", "line 2: 'oops' is not a number"),
        ("1,0.5\n2,inf\n3,0.7\n", "line 2: 'inf' is not a number"),
        ("1,0.5\n\n1,0.6\n", "line 3: the time does not increase"),
        ("time;T\n1;0,5\n2;0.65\n3;0,7\n", "line 3: .* decimal mark"),
        ("time,T\n1,0.5 K\n2,600 mK\n3,0.7 K\n", "line 3: .* not in the unit"),
        ("time_s,resistance_ohm\n1,13\n2,13.1\n", "is not a temperature"),
        ("a,b\n" + "".join(f"{n**0.5},{n}\n" for n in range(1, 9)), "may be swapped"),
        ("time,T\n45323.5,1\n45323.5001,2\n", "spreadsheet's dates"),
        ("just,words\nand,more\n", "no two columns of numbers"),
        (b"PK\3\4\0\0", "damaged or protected workbook"),
        (b"\x89PNG\r\n\x1a\n\0\0\0\rIHDR", "is an image"),
        (b"\1\2\3\4\5\0\6\7", "is not text"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(heatpulse.InputError, match=words):
        read(tmp_path, content)


@pytest.mark.parametrize(("limit", "things"), [("TEXT_BYTES", "bytes"), ("ROWS", "rows"), ("CELLS", "cells")])
def test_text_beyond_a_limit_is_refused(tmp_path, monkeypatch, limit, things):
    monkeypatch.setattr(limits, limit, 100)
    with pytest.raises(heatpulse.InputError, match=f"over 100 {things}"):
        read(tmp_path, "".join(f"{n},0.5\n" for n in range(200)))


def repacked(change):
    book, original, packed = openpyxl.Workbook(), io.BytesIO(), io.BytesIO()
    book.active.append([1, 2])
    book.save(original)
    with zipfile.ZipFile(original) as source, zipfile.ZipFile(packed, "w", zipfile.ZIP_DEFLATED) as target:
        for name in source.namelist():
            target.writestr(name, change(source.read(name)) if "sheet1" in name else source.read(name))
    return packed.getvalue()


@pytest.mark.parametrize(
    ("change", "words"),
    [
        (lambda xml: xml + b" " * limits.WORKBOOK_BYTES, "bytes unpacked"),
        (lambda xml: xml.replace(b'<row r="1"', b'<row r="999999999"'), "rows"),
        (lambda xml: b'<!DOCTYPE x [<!ENTITY a "aaaa"><!ENTITY b "&a;&a;">]>' + xml, "damaged"),
    ],
)
def test_a_small_workbook_that_unpacks_without_end_is_refused(tmp_path, change, words):
    with pytest.raises(heatpulse.InputError, match=words):
        read(tmp_path, repacked(change))


@pytest.mark.parametrize(
    ("content", "units"),
    [
        ("Units: mK\ntime,T\n1,1500\n2,1750\n", "s,mK"),
        ("# temperatures in mK, 2\ntime,T\n1,1500\n2,1750\n", "s,mK"),
        ("time,T\n1,1500\n2,1750\nY unit: counts\n", "s,mK"),
        ("Scale factor,0.01\n\ntime,T\n1,150\n2,175\n", "s,0.01K"),
        ("Multiplier: 0.01\ntime (s),T (K)\n1,150\n2,175\n", "s,0.01K"),
        ("time,Temperature (counts)\n1,150\n2,175\n", "s,0.01K"),
        ("Sample,T (K)\n4,1.5\n8,1.75\n", "0.25s,K"),
        ("Sample rate: 10 Hz\nX,T (K)\n10,1.5\n20,1.75\n", "0.1s,K"),
        ("Time unit = min\nt,T (K)\n0.5,1.5\n1,1.75\n", "2s,K"),
    ],
)
def test_a_unit_scale_or_time_base_that_was_not_understood_is_not_ignored(tmp_path, content, units):
    with pytest.raises(heatpulse.InputError, match="--units"):
        read(tmp_path, content)
    assert read(tmp_path, content, units=units) == [[1, 2], pytest.approx([1.5, 1.75])]


@pytest.mark.parametrize(
    "above", ["Power 20 mW for 2 min", "Oven at 80 °F", "Unit 7, run 3", "Interval: 1 s", "Units: s, K", "Operator: H"]
)
def test_remarks_that_say_nothing_of_the_columns_do_not_stop_them(tmp_path, above):
    assert read(tmp_path, above + "\ntime,T\n1,1.5\n2,1.75\n") == [[1, 2], [1.5, 1.75]]


def test_a_unit_in_a_column_of_its_own(tmp_path):
    assert read(tmp_path, "time,value,unit\n1,1500,mK\n2,1750,mK\n") == [[1, 2], [1.5, 1.75]]
    with pytest.raises(heatpulse.InputError, match="changes from row to row"):
        read(tmp_path, "time,value,unit\n1,900,mK\n2,1.75,K\n")


@pytest.mark.parametrize("reading", ["9.9E37", "-9.90000000E+37", "9.91e37", "OVLD", "OL", "-9999", "7999"])
def test_an_overflow_is_no_reading(tmp_path, reading):
    assert read(tmp_path, f"time,T\n1,0.5\n1.5,{reading}\n2,0.75\n") == [[1, 2], [0.5, 0.75]]


def test_a_reading_that_only_looks_like_a_code_stays(tmp_path):
    assert read(tmp_path, "time,T\n1,9998\n2,9999\n3,10000\n")[1] == [9998, 9999, 10000]


def test_a_column_that_counts_is_seconds_only_if_its_heading_says_time(tmp_path):
    rows = "".join(f"{n},{n**0.5}\n" for n in range(9))
    assert read(tmp_path, "time,T\n" + rows)[0] == list(range(9))
    with pytest.raises(heatpulse.InputError, match="count the rows"):
        read(tmp_path, "X,T\n" + rows)


def test_a_stray_byte_does_not_undo_a_byte_order_mark(tmp_path):
    content = "t (ms),T (°C)\n1000,0.5\n2000,0.75\n".encode("utf-8-sig") + b"\xe9"
    assert read(tmp_path, content) == [[1, 2], [0.5, 0.75]]
