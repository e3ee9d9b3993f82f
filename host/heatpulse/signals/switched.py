"""What the methods read alike from a run: when an output went on, what followed, and whether it all arrived."""

from collections.abc import Sequence

from heatpulse.errors import NoResultError
from heatpulse.records.run import Run
from heatpulse.records.soundness import check_acquisition, checks_of
from heatpulse.result import Acquisition, Check
from heatpulse.signals.converters import Converters, Signal, filter_delay


def switched_on(run: Run, step: int, event: str) -> int:
    """When the step's output went on, by the board's clock. If it never did, the error names the `event`."""
    log = run.logs.get(step)
    if log is None or log.on is None:
        raise NoResultError(f"the run ended before {event}, so there is nothing to fit")
    return log.on


def progress(run: Run, step: int) -> tuple[float | None, float]:
    """The seconds since the step's output went on, or None if it has not; and how many there will be."""
    log, duration = run.logs.get(step), (run.steps[step]["duration_ms"] - run.steps[step].get("on_ms", 0)) / 1000
    return None if log is None or log.on is None else min((log.last_heard - log.on) * 1e-6, duration), duration


def volts_since(converters: Converters, step: int, source: str, on: int) -> Signal:
    """Timed from `on`, and without the samples whose filter spans that moment."""
    signal = converters.volts(step, source, on)
    keep = signal.times > filter_delay(converters.run.steps[step], source)
    return Signal(signal.times[keep], signal.values[keep], signal.spoiled)


def soundness(run: Run, steps: Sequence[int], sources: Sequence[str], spoiled: int) -> tuple[Acquisition, list[Check]]:
    """The samples of these sources in these steps, and the checks that any run must pass."""
    counts = [run.acquisition(step, source) for step in steps for source in sources]
    acquisition = Acquisition(sum(count.samples for count in counts), sum(count.lost for count in counts))
    return acquisition, [check_acquisition(acquisition, spoiled), *checks_of(run)]
