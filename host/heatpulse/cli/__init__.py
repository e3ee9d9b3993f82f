"""The `heatpulse` command."""

import importlib
import os
import sys
from collections.abc import Sequence
from types import ModuleType

from heatpulse.errors import HeatpulseError
from heatpulse.views.terminal import plain, tolerate_any_encoding

# Each is a package here, with the modules that docs/architecture.md lists.
METHODS = ("tps", "radial", "fibre", "probe", "thermoelement")
_INTERRUPTED = 130


def main(arguments: Sequence[str] | None = None) -> int:
    from heatpulse.cli.parser import parse

    # The matrices are small: threads would only slow them down.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    tolerate_any_encoding()
    try:
        options = parse(sys.argv[1:] if arguments is None else list(arguments))
        module, function = options.command.split(":")
        return getattr(importlib.import_module(f"heatpulse.cli.{module}"), function)(options)
    except HeatpulseError as error:
        return report(error)
    except KeyboardInterrupt:
        return _INTERRUPTED
    except BrokenPipeError:
        # Whoever was reading has left. Python would complain again when it flushes on exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 1


def method_module(method: str, name: str) -> ModuleType:
    return importlib.import_module(f"heatpulse.cli.{method}.{name}")


def report(error: HeatpulseError) -> int:
    print(f"heatpulse: {plain(str(error))}", file=sys.stderr)
    return error.exit_status


def warn(message: str) -> None:
    print(f"heatpulse: warning: {plain(message)}", file=sys.stderr)
