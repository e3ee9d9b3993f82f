"""A fetched mission as a timeline of runs, results, resets and faults."""

from argparse import Namespace
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from heatpulse.cli import METHODS, warn
from heatpulse.cli.fit import outcomes
from heatpulse.cli.output import print_json
from heatpulse.cli.parser import method_parser
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.flight import events
from heatpulse.records.reader import first_method, read_record
from heatpulse.result import Result, finite
from heatpulse.views.numbers import format_estimate
from heatpulse.views.terminal import open_console, plain
from heatpulse_protocol.messages import Message

# An event, or a record that no event tells of; and that run's result, or why it has none.
Entry = tuple[Message | Path, Result | str | None]


def summary(options: Namespace) -> int:
    return show_timeline(options.folder, options.json)


def show_timeline(folder: Path, as_json: bool) -> int:
    """The exit status is 1 if anything went wrong."""
    if not any(folder.glob("*.hp")):
        raise InputError(f"{folder} is not a folder of records; fill one with `heatpulse flight fetch --out`")
    console, results, housekeeping, troubles = open_console(), [], [], 0
    for subject, outcome in _entries(folder):
        is_event = isinstance(subject, Message)
        troubles += (is_event and events.is_trouble(subject)) or isinstance(outcome, str)
        results += [outcome] if isinstance(outcome, Result) else []
        if as_json:
            print_json(_to_json(subject, outcome))
        elif is_event and subject["kind"] == "housekeeping":
            housekeeping.append(subject["details"])
        else:
            when, what = (events.format_time(subject), events.describe(subject)) if is_event else ("", subject.name)
            for line in [f"{when:20}{what}", *(f"{'':22}{line}" for line in _words(outcome))]:
                console.print(plain(line), soft_wrap=True)
    valid = sum(result.valid for result in results)
    if not as_json:
        origin = " All of it is emulated." if results and all(result.emulated for result in results) else ""
        console.print(f"\n{valid} of {len(results)} results are valid; {troubles} things went wrong.{origin}")
        console.print(events.describe_housekeeping(housekeeping), soft_wrap=True)
    return int(bool(troubles) or valid < len(results))


def _entries(folder: Path) -> Iterator[Entry]:
    journals = sorted(folder.glob("*journal.hp"))
    untold = sorted(set(folder.glob("*.hp")) - set(journals))
    happened: list[Message] = []
    for path in journals:
        try:
            record = read_record(path)
        except InputError as error:
            warn(str(error))
            continue
        happened += record.events
        for warning in record.warnings:
            warn(warning)
    for event in sorted(happened, key=lambda event: (event["boot"], event["time"])):
        path = folder / str(event["details"].get("file"))
        is_whole = event["kind"] == "recovered" or (event["kind"] == "end" and not events.is_trouble(event))
        if event["kind"] in ("end", "recovered", "broken") and path in untold:
            untold.remove(path)
            yield event, _fit(path) if is_whole else None
        else:
            yield event, "its record is not in this folder" if is_whole and event["details"].get("file") else None
    for path in untold:
        yield path, _fit(path)


def _fit(path: Path) -> Result | str:
    try:
        method = first_method(path)
    except HeatpulseError as error:
        return str(error)
    if method not in METHODS:
        return "it holds no measurement"
    *_, found = outcomes(method_parser("fit", method).parse_args(["--", str(path)], Namespace(method=method)))
    return str(found) if isinstance(found, HeatpulseError) else found.result


def _words(outcome: Result | str | None) -> list[str]:
    if not isinstance(outcome, Result):
        return [f"NO RESULT: {outcome}"] if outcome else []
    values = [f"{name.replace('_', ' ')} {format_estimate(found)}" for name, found in outcome.results.items()]
    complaints = [f"{check.level}: {check.message}" for check in outcome.checks if check.level != "ok"]
    return [", ".join(values[:2]) + ("" if outcome.valid else "; NOT VALID"), *complaints]


def _to_json(subject: Message | Path, outcome: Result | str | None) -> dict[str, Any]:
    if isinstance(subject, Path):
        fields = {"kind": "record", "details": {"file": subject.name}}
    else:
        details = {str(key): value for key, value in subject["details"].items() if not isinstance(value, bytes)}
        fields = subject.fields | {"time": subject["time"] / 1e6, "details": details}
        fields["message"] = events.describe(subject)
    if isinstance(outcome, Result):
        return finite(fields | {"result": outcome.to_json()})
    return finite(fields | ({"error": outcome} if outcome else {}))
