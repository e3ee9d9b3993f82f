"""The `heatpulse` command: arguments and printing. A command loads NumPy only when it runs, so `--help` is quick."""

import os
import sys
from collections.abc import Sequence

from heatpulse.cli.output import report
from heatpulse.cli.parser import parse
from heatpulse.errors import HeatpulseError
from heatpulse.views.terminal import tolerate_any_encoding

_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    """Runs one command, and returns its exit status."""
    # The fits use one thread, so starting more would only cost time.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tolerate_any_encoding()
    try:
        return parse(sys.argv[1:] if arguments is None else list(arguments))()
    except HeatpulseError as error:
        return report(error)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Whoever was reading has left. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1
