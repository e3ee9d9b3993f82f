import contextlib
import io
import json
from dataclasses import dataclass
from pathlib import Path

from heatpulse.cli import main

FIXTURES = Path(__file__).parent.parent / "fixtures"


@dataclass
class Done:
    status: int
    out: str
    err: str

    @property
    def json(self):
        return json.loads(self.out)


def heatpulse(*arguments):
    """Runs the command in this process."""
    out, err = io.StringIO(), io.StringIO()
    with contextlib.redirect_stdout(out), contextlib.redirect_stderr(err):
        status = main([str(argument) for argument in arguments])
    return Done(status, out.getvalue(), err.getvalue())


def value(result, name):
    return result["results"][name]["value"]


def levels(result):
    return {check["name"]: check["level"] for check in result["checks"]}
