"""The parsers, as functions of arbitrary bytes. Each must return: a clear refusal counts, and a traceback does not."""

import functools
import re
import struct
import tempfile
import warnings
import zlib
from contextlib import suppress
from pathlib import Path

import msgpack
import numpy as np
from cobs import cobs

import heatpulse
from heatpulse.codec import CODEC
from heatpulse.methods.registry import METHODS
from heatpulse.readers.document import read_document
from heatpulse_protocol.framing import Decoder
from heatpulse_protocol.messages import to_list
from support import command, layouts
from support.flights import compiled, messages_in

FLIGHT = command.FIXTURES / "flight-1"
# What a field of a sound record is changed to.
ODD = (None, True, 0, -1, 1, 7, 1 << 40, 1e300, -1e-300, float("nan"), "", "x", b"", b"\1" * 10, [], [0], {}, {"a": 1})
_GONE = len(ODD)
_ODD_TOML = (
    "0", "-1", "1", "400", "1e-300", "1e-9", "1e9", "1e300", "nan", "true", '""', '"button"', '"disk"', '"0,0"', "[]",
    "[0.001, 0.002]", "[[1]]", "{a = 1}", "1979-05-27",
)  # fmt: skip
_TOP = ("start", "delay", "cycles", "card", "telemetry", "housekeeping", "time_limit", "retries", "name")
_SOUND = {
    "tps": "power=0.2 duration=2",
    "radial": "radius=0.05 pulse=2 duration=15 max_temperature=400",
    "fibre": "length=3e-3 diameter=7e-6 current=1e-4 slope=-0.4 resistance=1300 duration=1 emissivity=0.9",
    "probe": 'from="cold" start=0 end=0.009',
    "thermoelement": "duration=4 length=0.01 height=0.002 seebeck=150e-6 conductivity=5 absorption=50",
}
_ODD_CELLS = (
    "", "0", "-1", "1", "1e-320", "1e14", "1e308", "9.9E37", "NaN", "inf", "x", "1,5", "10:21", "99:99:99", '"', "#",
    "A", "2030-13-45 10:00:00", "second", "Time", "TIME", "X_Value", "Multi", "No", "\t\t\t", ",,,,", "²",
)  # fmt: skip
_READ_WITH = {"tps": {"sensor": "5501"}, "fibre": {"current": 0.02}, "radial": {}}


def framed(payload):
    """With a good CRC, or the fuzzer would seldom get past it."""
    return b"\0" + cobs.encode(payload + struct.pack("<I", zlib.crc32(payload))) + b"\0"


def frames(data):
    stream = data + framed(data)
    whole, pieces = Decoder(CODEC), Decoder(CODEC)
    found = whole.feed(stream)
    in_pieces = [message for at in range(0, len(stream), 7) for message in pieces.feed(stream[at : at + 7])]
    assert [m.name for m in found] == [m.name for m in in_pieces] and whole.rejected_bytes == pieces.rejected_bytes


def record(data):
    """Each four bytes change one field of a mission's record or journal, inside their nested documents too."""
    trees = {name: _opened(content) for name, content in _flight().items()}
    for at in range(0, min(len(data), 12) - 3, 4):
        file, place, change = struct.unpack_from("<BHB", data, at)
        places = list(_places(trees[sorted(trees)[file % 2]]))
        holder, key = places[place % len(places)]
        if change % (_GONE + 1) == _GONE:
            del holder[key]
        else:
            holder[key] = _opened_copy(ODD[change % (_GONE + 1)])
    with tempfile.TemporaryDirectory() as folder:
        for name, tree in trees.items():
            Path(folder, name).write_bytes(b"".join(framed(_packed(message)) for message in tree))
        command.heatpulse("flight", "summary", folder, *["--json"] * (len(data) % 2))
        command.heatpulse("export", Path(folder, min(trees)), "--out", Path(folder, "out.csv"))


def mission(data):
    with suppress(heatpulse.InputError):
        compiled(data.decode(errors="replace"))[0].packed("abcdef")


def keys(data):
    """A sound step of one method, in which each two bytes give a key an odd value. Few mutations of text are TOML."""
    method = list(_SOUND)[sum(data[:1]) % len(_SOUND)]
    flags = [name.rstrip("_") for name in METHODS[method].flight.declared]
    top, step = {}, dict(pair.split("=") for pair in _SOUND[method].split()) | {"method": f'"{method}"'}
    names = [(step, key) for key in (*flags, "repeat", "rest", "wait")] + [(top, key) for key in _TOP]
    for key, value in zip(data[1:7:2], data[2:7:2], strict=False):
        holder, name = names[key % len(names)]
        holder[name] = _ODD_TOML[value % len(_ODD_TOML)]
    lines = [[f"{key} = {value}" for key, value in holder.items()] for holder in (top, step)]
    mission("\n".join([*lines[0], "[[step]]", *lines[1]]).encode())


def table(data):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "table.csv").write_bytes(data)
        for method in ("tps", "radial"):
            with suppress(heatpulse.InputError):
                heatpulse.read(method, Path(folder, "table.csv"))


def instrument(data):
    """Any file, as far as the points that a fit would be given: each kind of signal, and the heating's two ends."""
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="error", category=RuntimeWarning):
        (path := Path(folder, "saved.dat")).write_bytes(data)
        with suppress(heatpulse.InputError):
            sheets = read_document(path)
            for name, flags in _READ_WITH.items():
                method, given = METHODS[name].load(), METHODS[name].fit(flags)
                with suppress(heatpulse.InputError):
                    for one in method.tables(path, sheets, given)[:2]:
                        # As in a fit.
                        with np.errstate(all="ignore"):
                            method.from_table(one, given)


def cells(data):
    """A sound file of an instrument, in which each four bytes give a cell an odd value, or lose or repeat a line."""
    texts = [text for text in sound_files() if not text.startswith((b"TDSm", b"\xff\xfe"))]
    lines = texts[sum(data[:1]) % len(texts)].replace(b"><", b">\n<").split(b"\n")
    for at in range(1, min(len(data), 13) - 3, 4):
        line, cell, change = struct.unpack_from("<HBB", data, at)
        line, change = line % len(lines), change % (len(_ODD_CELLS) + 4)
        parts = re.split(rb"([,\t<>])", lines[line])
        if change < len(_ODD_CELLS):
            parts[2 * (cell % (len(parts) // 2 + 1))] = _ODD_CELLS[change].encode()
        lines[line : line + 1] = [b"".join(parts)] * (1 if change < len(_ODD_CELLS) else 2 * (change % 2))
    instrument(b"\n".join(lines))


@functools.cache
def sound_files():
    """A short file in each instrument's layout, of one channel that is switched on, and of three."""
    times = np.arange(-3, 25) / 4
    rises = np.sqrt(np.maximum(times, 0)).round(2)
    curves = ((times, rises[:, None] + 9 * (times[:, None] > 0), "V"), (times[:3], np.ones((3, 3)), "degC"))
    files = [write(*curve) for write in layouts.INSTRUMENTS.values() for curve in curves]
    files += [layouts.hotb(layouts.hotb_step(times[4:8], rises[4:8], 0.02, bridge=b, watch=3)) for b in (True, False)]
    return [file if isinstance(file, bytes) else file.encode() for file in files]


TARGETS = {target.__name__: target for target in (frames, record, mission, keys, table, instrument, cells)}


class _Nested(list):
    """A document that travels packed inside another."""


@functools.cache
def _flight():
    found = {path.name: messages_in(path.read_bytes()) for path in FLIGHT.glob("*.hp")}
    return {name: [to_list(m.name, m.sequence, m.fields) for m in messages] for name, messages in found.items()}


def _opened(messages):
    def opened(item, is_header):
        return _Nested([msgpack.unpackb(item)]) if is_header and isinstance(item, bytes) else _opened_copy(item)

    headers = [any(isinstance(item, dict) and "channels" in item for item in message) for message in messages]
    return [[opened(item, flag) for item in message] for message, flag in zip(messages, headers, strict=True)]


def _opened_copy(value):
    return msgpack.unpackb(msgpack.packb(value), strict_map_key=False)


def _places(holder):
    for key in list(holder) if isinstance(holder, dict) else range(len(holder)):
        yield holder, key
        if isinstance(holder[key], list | dict):
            yield from _places(holder[key])


def _packed(message):
    if isinstance(message, list):
        message = [b"".join(map(msgpack.packb, item)) if isinstance(item, _Nested) else item for item in message]
    return msgpack.packb(message)
