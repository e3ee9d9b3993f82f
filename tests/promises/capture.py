"""Makes the stored records and tables that are missing, and writes released/. See README.md before running it."""

import json
import re
import tempfile
from pathlib import Path

import heatpulse
from promises import cases, surfaces
from support import command
from support.exports import RUNS, write_export
from support.samples import sample


def mission_keys(method):
    """As the error for an unknown key lists them."""
    with tempfile.TemporaryDirectory() as folder:
        mission = Path(folder) / "mission.toml"
        mission.write_text(f'[[step]]\nmethod = "{method}"\nzzzz = 1\n')
        return re.findall(r"\w+", command.heatpulse("flight", "check", mission).err.partition("there are")[2])


def write(name, entries):
    """An entry to a line."""
    lines = (f"{json.dumps(key)}: {json.dumps(entry, ensure_ascii=False)}" for key, entry in entries.items())
    (cases.RELEASED / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n", "utf-8")


def main():
    for name in cases.RECORDS:
        if not (record := cases.FILES / f"{name}.hp").exists():
            cases.measured(name, record)
    for method in cases.METHODS:
        if not (table := cases.FILES / f"{method}.csv").exists():
            sample(method).write(table)
    if not (workbook := cases.FILES / "workbook.xlsx").exists():
        write_export(workbook, [RUNS[0], RUNS[2]])
    write("flags", {name: surfaces.arguments_of(parser) for name, parser in surfaces.command_parsers().items()})
    write("mission-keys", {method: mission_keys(method) for method in cases.METHODS})
    write("exports", {method: cases.exported(method) for method in cases.METHODS})
    groups = {"fits": cases.FITS, "plans": cases.PLANS, "missions": cases.MISSIONS, "others": cases.OTHERS}
    for group, commands in groups.items():
        write(group, {name: cases.printed(words) for name, words in commands.items()})
    classes, functions = ("Check", "Data", "Estimate", "Result"), ("fit", "fit_file", "measure", "plan", "read")
    write(
        "python",
        {
            "names": heatpulse.__all__,
            "signatures": {name: surfaces.signature_of(name) for name in (*classes, *functions)},
            "fields": {name: surfaces.fields_of(name) for name in classes},
        },
    )


if __name__ == "__main__":
    main()
