"""Time and memory to fit and export long records, and to refuse large files; and how long --help takes."""

import os
import subprocess
import sys
import tempfile
import time
import zipfile
from pathlib import Path

import numpy as np

from heatpulse.codec import CODEC
from heatpulse.records.samples import layout_of
from heatpulse_protocol.framing import Decoder, encode
from heatpulse_protocol.messages import TICKS_PERIOD, UNSEQUENCED

_BLOCK = 200


def run(*words: object) -> tuple[float, float, str]:
    """Seconds of processor time, the peak in MB, and what it printed."""
    command = [sys.executable, "-m", "heatpulse", *map(str, words)]
    with subprocess.Popen(command, stdout=subprocess.PIPE, stderr=subprocess.STDOUT, text=True) as process:
        assert process.stdout
        printed, usage = process.stdout.read(), os.wait4(process.pid, 0)[2]
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024, printed


def densify(source: Path, target: Path, count: int) -> None:
    """The same run, with its transient interpolated to `count` samples."""
    messages, layout = Decoder(CODEC).feed(source.read_bytes()), layout_of("adc1")
    blocks = [m for m in messages if m.name == "samples" and m["source"] == "adc1"]
    step = max({m["step"] for m in blocks}, key=lambda step: sum(len(m["data"]) for m in blocks if m["step"] == step))
    blocks = [m for m in blocks if m["step"] == step]
    samples = np.frombuffer(b"".join(m["data"] for m in blocks), layout)
    assert blocks[-1]["time"] < TICKS_PERIOD
    edges = np.linspace(samples["ticks"][0], samples["ticks"][-1], count // _BLOCK + 1)
    with target.open("wb") as file:
        for message in messages:
            if message is blocks[0]:
                for start, end in zip(edges, edges[1:], strict=False):  # noqa: RUF007
                    block = np.full(_BLOCK, samples[0], layout)
                    block["ticks"] = np.linspace(start, end, _BLOCK, endpoint=False)
                    block["code"] = np.interp(block["ticks"], samples["ticks"], samples["code"])
                    fields = message.fields | {"time": int(end), "data": block.tobytes()}
                    file.write(encode(CODEC, "samples", UNSEQUENCED, fields))
            elif not any(message is block for block in blocks):
                file.write(encode(CODEC, message.name, UNSEQUENCED, message.fields))


def long_records(folder: Path) -> None:
    run("measure", "tps", "--emulate", "pmma", "--out", folder / "pmma.hp")
    for count in (1_000_000, 10_000_000):
        densify(folder / "pmma.hp", record := folder / f"{count}.hp", count)
        for words in (("fit", "tps", record), ("export", record, "--out", record.with_suffix(".csv"))):
            seconds, megabytes, printed = run(*words)
            outcome = next(line for line in printed.splitlines() if "W/(m K)" in line or "Wrote" in line)
            print(f"{words[0]:6} {count:10,} samples: {seconds:5.1f} s, {megabytes:4.0f} MB; {outcome.strip()[:44]}")


def refusals(folder: Path) -> None:
    (folder / "rows.csv").write_text("1,2\n" * 20_000_000)
    with zipfile.ZipFile(folder / "packed.xlsx", "w", zipfile.ZIP_DEFLATED) as archive:
        archive.writestr("xl/workbook.xml", " " * 500_000_000)
    (folder / "empty.csv").touch()
    for name in ("empty.csv", "rows.csv", "packed.xlsx"):
        seconds, _, printed = run("fit", "tps", folder / name)
        print(f"{seconds:.1f} s: {printed.strip().replace(str(folder), '')}")


def help_time() -> None:
    def seconds(*words: str) -> float:
        start = time.perf_counter()
        subprocess.run([sys.executable, *words], capture_output=True, check=True)
        return time.perf_counter() - start

    ours, bare = (min(seconds(*words) for _ in range(9)) for words in (("-m", "heatpulse", "--help"), ("-c", "")))
    print(f"--help: {ours:.2f} s, which is {ours / bare:.1f} times a bare Python's start")


if __name__ == "__main__":
    help_time()
    with tempfile.TemporaryDirectory() as name:
        long_records(Path(name))
        refusals(Path(name))
