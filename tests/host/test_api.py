import re

import numpy as np
import pytest

import heatpulse
from support.micropython import ROOT
from support.samples import METHODS, sample


def keywords(flags):
    words = flags.replace("=", " ").split()
    names = [flag[2:].replace("from", "from_") for flag in words[::2]]
    return dict(zip(names, words[1::2], strict=True))


def test_the_manual_s_examples_run(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    page, names = (ROOT / "docs" / "python.md").read_text("utf-8"), {}
    for example in re.findall(r"```python\n(.*?)```", page, re.DOTALL):
        exec(example, names)
    assert names["good"].results["conductivity"] == names["result"].results["conductivity"]
    assert len(capsys.readouterr().out.splitlines()) == 2 + len(names["iso"].checks), "the library printed"
    assert [name for name in heatpulse.__all__ if name not in page] == ["Method", "__version__"]


@pytest.mark.parametrize("method", METHODS)
def test_arrays_files_and_the_command_agree(method, tmp_path):
    data = sample(method)
    path, parameters = data.write(tmp_path / "run.csv"), keywords(data.flags)
    (read,) = heatpulse.read(method, path)
    assert np.column_stack([read.x, read.y]) == pytest.approx(data.values)
    (from_file,) = heatpulse.fit_file(method, path, **parameters)
    assert from_file.to_json() == data.fit(path).json
    assert heatpulse.fit(method, read.x, read.y, **parameters).results == from_file.results


@pytest.mark.parametrize(
    ("x", "y", "parameters", "words"),
    [
        ([1, 2], [1], {}, "shapes"),
        ([1, 2], [1, np.nan], {}, "not finite"),
        ([2, 1], [1, 2], {}, "does not increase at index 1"),
        ([1, 2], ["a", "b"], {}, "arrays of numbers"),
        ([1, 2], [1, 2], {"powr": 1}, "no parameter 'powr'"),
        ([1, 2], [1, 2], {"power": "3kg"}, "not a unit of power"),
        ([1, 2], [1, 2], {"power": 1e300}, "far beyond"),
        ([1, 2], [1, 2], {"units": "ms,K"}, "SI units already"),
        ([1, 2], [1, 2], {}, "give --power"),
    ],
)
def test_bad_arguments_are_named(x, y, parameters, words):
    with pytest.raises(heatpulse.InputError, match=words):
        heatpulse.fit("tps", x, y, **parameters)
