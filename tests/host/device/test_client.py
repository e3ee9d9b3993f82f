"""What users are told when the board, or the way to it, fails."""

import os
import threading
from contextlib import contextmanager
from types import SimpleNamespace

import pytest
import serial

from heatpulse.codec import CODEC
from heatpulse.device import link
from heatpulse.device.client import Client
from heatpulse.errors import InstrumentError
from heatpulse_hil.bench import Bench
from heatpulse_hil.emulator import Emulator
from heatpulse_hil.faults import Fault, Kind
from heatpulse_hil.plants.plane_source import PlaneSource
from heatpulse_hil.ports import open_port
from heatpulse_hil.specimens import MATERIALS
from heatpulse_protocol.framing import Decoder, encode
from support.command import heatpulse, levels


def emulator(*faults, **options):
    return Emulator(Bench(PlaneSource(MATERIALS["pmma"], refinement=0.5), faults=faults), **options)


def measure(port, tmp_path, *flags):
    return heatpulse("measure", "tps", "--port", port, "--out", tmp_path / "run.hp", "--baseline", 5, "--json", *flags)


@contextmanager
def impostor(answer):
    """A port behind which `answer` turns the bytes that come into those that go."""
    port, done = open_port(), threading.Event()

    def serve():
        while not done.is_set():
            if data := port.read(0.02):
                port.write(answer(data), 1)

    thread = threading.Thread(target=serve)
    thread.start()
    try:
        yield port.name
    finally:
        done.set()
        thread.join()
        port.close()


def assert_refused(done, tmp_path, words):
    assert (done.status, done.out) == (3, "")
    assert words in done.err
    assert not (tmp_path / "run.hp").exists()


def test_a_missing_port(tmp_path):
    assert_refused(measure(tmp_path / "ttyACM9", tmp_path), tmp_path, "there is no port")


def test_a_file_is_no_port(tmp_path):
    (tmp_path / "notes").write_text("keep me")
    assert_refused(measure(tmp_path / "notes", tmp_path), tmp_path, "as a serial port")
    assert (tmp_path / "notes").read_text() == "keep me"


@pytest.mark.skipif(os.name != "posix", reason="the emulator's socket has no lock")
def test_a_busy_port(tmp_path):
    with emulator() as board, Client(board.port, 60):
        assert_refused(measure(board.port, tmp_path), tmp_path, "is busy")


@pytest.mark.parametrize(("reply", "words"), [(b"", "stays silent"), (b"\r\n>>> ", "firmware is not running")])
def test_a_board_that_does_not_answer(tmp_path, reply, words):
    with impostor(lambda data: reply) as port:
        assert_refused(measure(port, tmp_path, "--timeout", "0.4s"), tmp_path, words)


def test_another_protocol_version_after_a_lost_greeting(tmp_path):
    decoder, heard = Decoder(CODEC, drop_repeats=False), []
    info = dict(protocol=2, firmware="9.0", board={}, calibration="{}", running=False, chips={}, free_heap=0)  # noqa: C408

    def answer(data):
        heard.extend(decoder.feed(data))
        return encode(CODEC, "info", 1, info | {"command": heard[0].sequence}) if len(heard) > 1 else b""

    with impostor(answer) as port:
        assert_refused(measure(port, tmp_path, "--timeout", "2s"), tmp_path, "speaks protocol 2")


def test_a_missing_chip(tmp_path):
    with emulator(Fault(Kind.DAC_MISSING)) as board:
        assert_refused(measure(board.port, tmp_path), tmp_path, "AD5693R does not answer")


@pytest.mark.parametrize(
    ("kind", "words"),
    [(Kind.UNPLUGGED, "was unplugged"), (Kind.HANG, "fell silent"), (Kind.SENSOR_OPEN, "turned the heater off")],
)
def test_a_failure_in_mid_run_keeps_the_record(tmp_path, kind, words):
    with emulator(Fault(kind, after=40), speed=60) as board:
        done = measure(board.port, tmp_path, "--timeout", "3s")
    assert done.status == 3
    assert words in done.err
    assert "run.hp" in done.err.splitlines()[-1]
    assert heatpulse("fit", "tps", tmp_path / "run.hp", "--json").json["acquisition"]["samples"] > 500


@pytest.mark.parametrize(
    ("kind", "words"),
    [(Kind.SENSOR_OPEN, "open"), (Kind.SENSOR_SHORTED, "is shorted"), (Kind.DRIVE_MISSING, "no current flows")],
)
def test_a_bad_sensor_is_found_before_any_heating(tmp_path, kind, words):
    with emulator(Fault(kind)) as board:
        done = measure(board.port, tmp_path)
    assert (done.status, board.bench.pulses()) == (3, [])
    assert words in done.err


@pytest.mark.parametrize("kind", [Kind.THERMOCOUPLES_MISSING, Kind.THERMOCOUPLE_OPEN])
def test_with_no_thermocouple_the_temperature_is_said_to_be_assumed(tmp_path, kind):
    with emulator(Fault(kind)) as board:
        result = measure(board.port, tmp_path, "--duration", 20).json
    assert (levels(result)["corrections"], result["parameters"]["temperature"]) == ("warning", 293.15)


def test_a_full_disk_stops_the_heater(tmp_path, monkeypatch):
    with emulator(speed=20) as board:
        real_fsync = os.fsync

        def fsync(descriptor):
            if board.bench.pulses():
                raise OSError(28, "No space left on device")
            real_fsync(descriptor)

        monkeypatch.setattr(os, "fsync", fsync)
        done = measure(board.port, tmp_path, "--duration", 1000)
        while board.cable.in_run:
            board.cable.closing.wait(0.02)
    assert "No space left" in done.err
    ((on, off),) = board.bench.pulses()
    assert off - on < 500


def test_a_board_that_is_slow_to_read_is_neither_flooded_nor_taken_for_unplugged(monkeypatch):
    now, written = [0.0], []

    class Clogged:
        in_waiting = 0

        def write(self, frame):
            written.append(frame)
            raise serial.SerialTimeoutException

        def read(self, size):
            now[0] += 0.05
            return b""

        def close(self):
            pass

    monkeypatch.setattr(link, "open_port", lambda name: Clogged())
    monkeypatch.setattr(link, "time", SimpleNamespace(monotonic=lambda: now[0]))
    with pytest.raises(InstrumentError, match="stays silent"):
        Client("slow", 200)
    assert 5 < len(written) < 20


def test_quit_is_sent_only_once(monkeypatch):
    with emulator() as board, Client(board.port) as client:
        written, client.patience = [], 0.4
        monkeypatch.setattr(client, "_write", written.append)
        with pytest.raises(InstrumentError, match="stays silent"):
            client.command("quit")
    assert len(written) == 1
