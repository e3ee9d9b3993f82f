"""`report`: fits as `fit` does, and writes one page."""

from argparse import Namespace
from contextlib import suppress
from itertools import groupby
from pathlib import Path

from heatpulse import files
from heatpulse.cli import METHODS, report
from heatpulse.cli.fit import expanded, outcomes
from heatpulse.cli.flags import add_report
from heatpulse.cli.parser import method_parser
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.records.reader import first_method
from heatpulse.reports.fitted import Fitted
from heatpulse.reports.page import write_page
from heatpulse.views.progress import Counter


def write_report(options: Namespace) -> int:
    files.check_new(options.out, ("html", "htm"))
    fitted, problems, status = [], [], 0
    requests = _requests(options)
    with Counter(sum(len(request.files) for request in requests), "files") as counter:
        for outcome in (outcome for request in requests for outcome in outcomes(request, counter, stability=True)):
            if isinstance(outcome, Fitted):
                fitted.append(outcome)
                status = max(status, int(not outcome.result.valid))
            else:
                problems.append(str(outcome))
                with counter.paused():
                    status = max(status, report(outcome))
    if fitted:
        with Counter(len(fitted), "plots") as counter:
            write_page(options.out, options.title, fitted, problems, counter.advance)
        valid = sum(one.result.valid for one in fitted)
        print(f"Wrote {options.out}: {valid} of {len(fitted) + len(problems)} runs gave valid results.")
    return status


def _requests(options: Namespace) -> list[Namespace]:
    """The options of `fit`, for each stretch of files that one method made."""
    if not options.extra and not options.method:
        groups = groupby(expanded(options.files), lambda path: _method_of(path) or "tps")
        return [
            method_parser("fit", m).parse_args(["--", *map(str, paths)], Namespace(method=m)) for m, paths in groups
        ]
    # Flags that only one method has say which it is.
    recorded, errors = next(filter(None, map(_method_of, options.files)), None), []
    known = options.method or recorded
    for method in [known] if known else METHODS:
        parser = method_parser("fit", method)
        add_report(parser)
        try:
            request = parser.parse_args(options.words, Namespace(method=method))
        except InputError as error:
            errors.append(error)
            continue
        if request.plot or request.table or request.json:
            raise InputError("--plot, --table and --json go with `heatpulse fit`")
        request.method, request.files = method, expanded(request.files)
        return [request]
    raise errors[0]


def _method_of(path: Path) -> str | None:
    with suppress(HeatpulseError):
        return method if path.is_file() and (method := first_method(path)) in METHODS else None
    return None
