import numpy as np
import pytest

import heatpulse
from support.layouts import saved, table


def times_of(tmp_path, stamps, heading="Time", **flags):
    content = table([[heading, "T (K)"], *([stamp, 300 + n / 7] for n, stamp in enumerate(stamps))], ";")
    return heatpulse.read("tps", saved(tmp_path, content), **flags)[0].x


@pytest.mark.parametrize(
    ("stamps", "seconds"),
    [
        (["2030-03-14 10:21", "2030-03-14 10:22"], 60),
        (["14.03.2030 23:59", "15.03.2030 00:01"], 120),
        (["11:59 AM", "12:00 PM"], 60),
        (["23:59", "00:00"], 60),
        (["59:59", "00:00"], 1),
        (["59:59", "1:00:00"], 1),
        (["20:30.5", "20:31.0"], 0.5),
        (["23:59:59.5", "00:00:00"], 0.5),
        (["01/02/2030 10:00:00", "02/02/2030 10:00:01"], 86_401),
        (["02/01/2030 10:00:00", "02/02/2030 10:00:01"], 86_401),
        (["2030-03-14 23:59:00", "2030-03-14 24:00:00"], 60),
        (["14-Mar-2030 23:59:59", "15-Mar-2030 00:00:01"], 2),
        (["14 Mar 2030 10:21", "14 Mar 2030 10:22"], 60),
        (["2030-03-31T01:59:59+01:00", "2030-03-31T03:00:00+02:00"], 1),
    ],
)
def test_a_clock_that_can_be_read_in_one_way(tmp_path, stamps, seconds):
    assert times_of(tmp_path, stamps).tolist() == [0, seconds]


def test_one_that_can_be_read_in_two_is_settled_by_its_heading_or_a_flag(tmp_path):
    stamps = ["10:21", "10:22"]
    with pytest.raises(heatpulse.InputError, match=r"hours and minutes.*--units"):
        times_of(tmp_path, stamps)
    assert [times_of(tmp_path, stamps, units=[unit, "K"])[1] for unit in ("s", "min")] == [1, 60]
    assert [times_of(tmp_path, stamps, f"Time ({form})")[1] for form in ("mm:ss", "hh:mm")] == [1, 60]


def stamped(times):
    return [f"10:{int(time // 60):02}:{int(time % 60):02}" for time in times]


@pytest.mark.parametrize("interval", [0.05, 0.1, 0.37, 0.4, 0.8, 1.5])
def test_stamps_that_are_coarser_than_the_sampling(tmp_path, interval):
    times = np.arange(400) * interval
    assert times_of(tmp_path, stamped(times + 0.301)) == pytest.approx(times, rel=5e-4)
    assert times_of(tmp_path, stamped(times + 0.301)[::-1]) == pytest.approx(times, rel=5e-4)


@pytest.mark.parametrize(
    "times",
    [
        np.append(np.arange(200) * 0.2, 40 + np.arange(200) * 0.4),
        np.append(np.arange(200), 205 + np.arange(200)) * 0.2,
        np.append(np.arange(200), 199 + np.arange(200)),
        np.arange(300) * 0.005,
    ],
    ids=["the rate changes", "a pause", "a row twice", "too few stamps"],
)
def test_coarse_stamps_that_fix_no_interval_are_refused(tmp_path, times):
    with pytest.raises(heatpulse.InputError, match="does not increase"):
        times_of(tmp_path, stamped(times + 0.01))


def test_a_lost_row_is_not_smoothed_over(tmp_path):
    times = np.delete(np.arange(200), 90)
    assert times_of(tmp_path, stamped(times)).tolist() == times.tolist()
