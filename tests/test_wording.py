import pytest

from heatpulse.errors import InputError
from heatpulse.result import Check, Estimate
from heatpulse.views.numbers import format_estimate


@pytest.mark.parametrize(
    ("written", "shown"),
    [
        (f"{100:.2g} µK/s", "100 µK/s"),
        (f"about {1300:.3g} ohms, or {-25_000:.2g}.", "about 1300 ohms, or -25000."),
        (f"± {1.2e54:g} %", "± over 1000 %"),
        (f"worth about {-1e30:+.2%}", "worth over 1000%"),
        (f"leaves {float('nan'):.2%}", "leaves an unknown share"),
        ("about 2.5% of 1e-05 m and 2e+07 J", "about 2.5% of 1e-05 m and 2e+07 J"),
        ("'1e+02' in runs/1e+02.csv", "'1e+02' in runs/1e+02.csv"),
    ],
)
def test_numbers_in_messages_are_readable(written, shown):
    assert Check("any", "ok", written).message == str(InputError(written)) == shown


def test_an_estimate_that_means_nothing_shows_no_digits():
    assert format_estimate(Estimate(1.2e54, 3e60, "W/(m K)")) == "undetermined"
    assert format_estimate(Estimate(1234, 1e6, "W/(m K)")) == "1230 W/(m K), undetermined"
