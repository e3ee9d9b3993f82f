import pytest

from heatpulse.errors import InputError
from heatpulse.readers.table import read_table


def read(tmp_path, content):
    (path := tmp_path / "table.csv").write_bytes(content if isinstance(content, bytes) else content.encode())
    return [column.tolist() for column in read_table(path)]


@pytest.mark.parametrize(
    "content",
    [
        "time_s,temperature_rise_K\n1,0.5\n2,0.75\n",
        "1,0.5\n2,0.75",
        "\ufeff1,0.5\r\n\r\n2,0.75\r\n,\r\n",
        "# a note\nTime (ms); Temperature (mK);\n1000;500;\n2000;750;\n",
        "T/K\tt/s\n0.5\t1\n0.75\t2\n".encode("utf-16"),
        'n,"time","Temp [°C]"\n0,1,0.5\n1,2,0.75\n'.encode("latin-1"),
        "time_ms,temperature rise\n1000,0.5\n2000,0.75\n",
        "  1   0.5\n  2   0.75\n",
    ],
)
def test_forms_of_the_same_table(tmp_path, content):
    assert read(tmp_path, content) == [[1, 2], [0.5, 0.75]]


@pytest.mark.parametrize(
    ("content", "words"),
    [
        ("", "is empty"),
        ("1,0.5\n2,oops\n", "line 2: 'oops' is not a number"),
        ("1,0.5\n2,nan\n", "line 2: 'nan' is not a number"),
        ("time;temperature\n1;0,5\n", "decimal mark"),
        ("1,0.5\n\n1,0.6\n", "line 3: the time does not increase"),
        ("1,0.5\n2\n3,4\n", "line 2"),
        ("0,1,0.5\n1,2,0.6\n", "expected 2 columns"),
        ("time_s,resistance_ohm\n1,13\n", "such as time_s,temperature_rise_K"),
        ("time_s,temperature_F\n1,70\n", "'F' is not a unit"),
        ("time_days,temperature\n1,70\n", "'days' is not a unit"),
        (b"PK\3\4\0\0", "save it as CSV"),
    ],
)
def test_what_cannot_be_read_is_named(tmp_path, content, words):
    with pytest.raises(InputError, match=words):
        read(tmp_path, content)
