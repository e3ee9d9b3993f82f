"""The board's msgpack and COBS, under real MicroPython, against the host's packages."""

import json
import subprocess

import msgpack
import pytest
from cobs import cobs
from hypothesis import example, given
from hypothesis import strategies as st

from support import micropython

SERVER = """
from binascii import hexlify, unhexlify
from heatpulse_firmware.packing import pack, unpack
from heatpulse_firmware.stuffing import stuff, unstuff
from heatpulse_protocol.framing import Codec, Decoder, encode
codec = Codec(pack, unpack, stuff, unstuff)
def reframe(data):
    (message,) = Decoder(codec).feed(data)
    return encode(codec, message.name, message.sequence, message.fields)
jobs = {
    "repack": lambda data: pack(unpack(data)),
    "stuff": lambda data: stuff(data[:-4], data[-4:]),
    "in_place": lambda data: stuff(pack(data), b""),
    "unstuff": unstuff,
    "reframe": reframe,
}
while line := sys.stdin.readline():
    job, data = line[:-1].split(":")
    try:
        print(hexlify(jobs[job](unhexlify(data))).decode())
    except ValueError:
        print("refused")
"""

VALUES = st.recursive(
    st.none()
    | st.booleans()
    | st.integers(-(2**63), 2**64 - 1)
    | st.floats(allow_nan=False)
    | st.text(max_size=40)
    | st.binary(max_size=300),
    lambda inner: st.lists(inner, max_size=18) | st.dictionaries(st.text(max_size=5), inner, max_size=18),
    max_leaves=12,
)
RUNS = st.lists(st.sampled_from([b"\0", b"\1", b"x" * 253, b"y" * 254, b"z" * 255]), max_size=10).map(b"".join)


@pytest.fixture(scope="module")
def board():
    pipe = subprocess.PIPE
    with subprocess.Popen(micropython.command(SERVER), stdin=pipe, stdout=pipe, text=True, bufsize=1) as process:

        def ask(job, data):
            process.stdin.write(f"{job}:{data.hex()}\n")
            answer = process.stdout.readline().strip()
            assert process.poll() is None
            return None if answer == "refused" else bytes.fromhex(answer)

        yield ask
        process.kill()


@given(VALUES)
def test_any_value_survives_the_board(board, value):
    assert msgpack.unpackb(board("repack", msgpack.packb(value))) == value


def test_encodings_are_byte_for_byte_the_same_at_every_boundary(board):
    edges = [
        sign * 2**bits + step for bits in (5, 7, 8, 15, 16, 30, 31, 32, 62) for sign in (1, -1) for step in (-1, 0)
    ]
    sized = [kind * size for size in (0, 15, 16, 31, 32, 255, 256) for kind in ("a", b"b", [None])]
    for value in [*edges, *sized, 2**64 - 1, -(2**63), 0.1]:
        assert board("repack", msgpack.packb(value)) == msgpack.packb(value), value


@given(st.binary(max_size=40))
@example(b"\xdd\xff\xff\xff\xff")
@example(b"\x91" * 500 + b"\x00")
@example(b"\xa2\xff\xff")
@example(b"\x81\x90\x00")
def test_junk_is_refused_or_read_as_the_host_reads_it(board, data):
    repacked = board("repack", data)
    assert repacked is None or repr(msgpack.unpackb(repacked)) == repr(msgpack.unpackb(data))


@given(st.binary(max_size=600) | RUNS)
def test_stuffing_agrees(board, data):
    assert board("stuff", data) == cobs.encode(data)
    assert board("unstuff", cobs.encode(data)) == data


def test_stuffing_in_place_never_overtakes_its_input(board):
    data = b"x" * 4090
    assert board("in_place", data) == cobs.encode(msgpack.packb(data))
    assert board("in_place", data + b"x" * 10) is None


@given(st.binary(min_size=1, max_size=12))
def test_malformed_stuffing_is_refused_alike(board, data):
    try:
        expected = cobs.decode(data)
    except cobs.DecodeError:
        expected = None
    assert board("unstuff", data) == expected


def test_vectors(board):
    for vector in json.loads((micropython.ROOT / "protocol" / "vectors.json").read_text()):
        assert board("reframe", bytes.fromhex(vector["frame"])).hex() == vector["frame"]
