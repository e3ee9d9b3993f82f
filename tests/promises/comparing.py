"""What it means for today's output to keep what the release printed.

Keys and checks may be added, and a result may be corrected within its released uncertainty.
"""

import pytest

# Programs count with these, so 16.0 will not do for 16.
_COUNTS = ("rings", "samples", "lost", "count", "runs", "revision")
# The share by which a better reading of a record may move what the fit is given, such as its power.
_INPUT_TOLERANCE = 0.01
# A better plan may differ severalfold; one in other units differs by more.
_SAME_UNIT_FACTOR = 10


def assert_same_shape(now, then, place="output"):
    """Every key is still there with the same type, and so is every unit and every check's name."""
    key = place.rpartition(".")[2]
    if then is None:
        return
    assert _kind(now) == _kind(then), f"{place} was {then!r}, and is {now!r}"
    if isinstance(then, dict):
        assert then.keys() <= now.keys(), f"{place} has lost {sorted(then.keys() - now.keys())}"
        for name, item in then.items():
            assert_same_shape(now[name], item, f"{place}.{name}")
    elif key == "checks":
        assert_same_shape(*({check["name"]: check for check in checks} for checks in (now, then)), f"{place} by name")
    elif isinstance(then, list):
        assert len(now) >= len(then), f"{place} had {len(then)} items, and has {len(now)}"
        for index, item in enumerate(then):
            assert_same_shape(now[index], item, f"{place}[{index}]")
    elif key in ("unit", "method", "model", "valid", "emulated") and not isinstance(then, float):
        assert now == then, f"{place} was {then!r}, and is {now!r}"
    elif key in _COUNTS:
        assert type(now) is type(then), f"{place} was {then!r}, and is {now!r}"


def assert_same_values(now, then):
    """Each result of a fit is within its released budget, or three of its own uncertainties if that is more."""
    for name, estimate in then["results"].items():
        allowed = max(then.get("budget", {}).get(name, {}).get("u") or 0, 3 * (estimate["u"] or 0))
        assert now["results"][name]["value"] == pytest.approx(estimate["value"], rel=1e-6, abs=allowed), name


def assert_same_fit(now, then):
    """For the same stored data: the same shape, run, samples, inputs and results."""
    assert_same_shape(now, then)
    assert_same_values(now, then)
    assert now["run"] == then["run"]
    for part, tolerance in (("acquisition", 0), ("parameters", _INPUT_TOLERANCE), ("vendor", 1e-9)):
        for place, old, new in _leaves(then.get(part), now.get(part), part):
            assert new == near(old, tolerance), place


def assert_same_scale(now, then):
    """For what is chosen and not measured: the same shape, and numbers that are still in the same units."""
    assert_same_shape(now, then)
    for place, old, new in _leaves(then, now, "output"):
        if _kind(old) == "number" and old:
            assert 1 / _SAME_UNIT_FACTOR < new / old < _SAME_UNIT_FACTOR, f"{place} was {old}, and is {new}"


def near(value, share):
    """What compares equal to a number within this share of it, or to any other value exactly."""
    return pytest.approx(value, rel=share, abs=0) if _kind(value) == "number" else value


def _kind(value):
    return "number" if isinstance(value, int | float) and not isinstance(value, bool) else type(value).__name__


def _leaves(then, now, place):
    """The place of each released value but null, that value, and today's."""
    if isinstance(then, dict | list):
        for key in then if isinstance(then, dict) else range(len(then)):
            yield from _leaves(then[key], now[key], f"{place}.{key}")
    elif then is not None:
        yield place, then, now
