from collections.abc import Sequence

from rich.console import Console
from rich.padding import Padding
from rich.table import Table
from rich.text import Text

from heatpulse.result import Estimate, Result
from heatpulse.views.numbers import format_estimate, format_value, format_window
from heatpulse.views.terminal import plain

_VERDICTS = {"ok": "valid", "warning": "warnings", "failed": "NOT VALID"}
_CONCLUSIONS = {"ok": "Valid.", "warning": "Valid, with warnings.", "failed": "NOT VALID: do not use these numbers."}
_STYLES = {"ok": "green", "warning": "yellow", "failed": "bold red"}


def print_result(console: Console, result: Result) -> None:
    origin = ", emulated" if result.emulated else ""
    console.print(
        f"{plain(result.run)}: {result.method}, {result.model} model, {format_window(result)}{origin}", style="bold"
    )
    table = Table.grid(padding=(0, 2))
    for check in result.checks:
        level, name = Text(f"{check.level:7}", _STYLES[check.level]), check.name.replace("_", " ")
        if console.is_terminal:
            table.add_row(level, name, Text(plain(check.message)))
        else:
            console.print(f"  {level}  {name:20} {plain(check.message)}")
    if table.rows:
        console.print(Padding(table, (0, 0, 0, 2), expand=False))
    # The numbers come last, where a small terminal still shows them.
    console.print()
    width = max(map(len, [*result.results, "ISO 22007-2"])) + 2
    for name, estimate in result.results.items():
        line = f"  {name.replace('_', ' '):{width}}{format_estimate(estimate)}"
        if (budget := result.budget.get(name)) and estimate.value:
            share = f"{float(f'{100 * budget.u / abs(estimate.value):.2g}'):g}%"
            line = f"{line:52} ± {share} in all, most from {budget.largest.replace('_', ' ')}"
        console.print(line, soft_wrap=True)
    if result.iso:
        found = " and ".join(format_estimate(result.iso.results[name]) for name in ("conductivity", "diffusivity"))
        console.print(
            f"  {'ISO 22007-2':{width}}{found}{'' if result.iso.valid else ' (not valid)'}", style="dim", soft_wrap=True
        )
    if vendor := _vendor(result):
        console.print(f"  {'the vendor':{width}}{vendor}", style="dim", soft_wrap=True)
    for name, spread in result.repeats.items():
        found = format_estimate(Estimate(spread.mean, spread.deviation, spread.unit))
        console.print(
            f"  {name.replace('_', ' '):{width}}{found}: mean and spread of {spread.count} runs", soft_wrap=True
        )
    console.print(_CONCLUSIONS[result.level], style=_STYLES[result.level])


def print_overview(console: Console, results: Sequence[Result], refused: int) -> None:
    """A line for each run, since their details have scrolled away."""
    rows = [
        [plain(result.run).replace("\n", " "), *map(format_estimate, list(result.results.values())[:2])]
        for result in results
    ]
    widths = [max(len(row[n]) for row in rows if n < len(row)) for n in range(max(map(len, rows)))]
    console.print()
    for row, result in zip(rows, results, strict=True):
        line = Text("".join(f"{cell:{width + 2}}" for cell, width in zip(row, widths, strict=False)))
        line.append(f"{_VERDICTS[result.level]:11}", _STYLES[result.level])
        line.append(f"vendor: {vendor}" if (vendor := _vendor(result)) else "", "dim")
        line.rstrip()
        console.print(line, soft_wrap=True)
    valid = sum(result.valid for result in results)
    console.print(f"{valid} of {len(results)} runs are valid" + f", and {refused} could not be fitted" * bool(refused))


def _vendor(result: Result) -> str:
    shown = list(result.results.items())[:2]
    return " and ".join(format_value(result.vendor[name], found.unit) for name, found in shown if name in result.vendor)
