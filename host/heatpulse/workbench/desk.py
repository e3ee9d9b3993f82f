"""The files that are open, and the fits of their runs."""

import re
import tempfile
import threading
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path
from typing import IO, Any

from heatpulse import files
from heatpulse.errors import HeatpulseError, InputError
from heatpulse.methods.declaration import Declaration, Fitting
from heatpulse.methods.registry import DEFAULT, find_method
from heatpulse.reports.fitted import Fitted
from heatpulse.result import Trace
from heatpulse.workbench.forms import Typed, checked, command
from heatpulse.workflows.fit import fit_entry, fit_together, refuse_idle
from heatpulse.workflows.sources import Entry, File, entries_of, run_names

# Runs that are kept as they were read, so that moving a window costs only the fit.
_KEPT = 200
_CHUNK = 1 << 20


@dataclass(frozen=True)
class Pick:
    """One run of an open file, and how it is to be fitted."""

    file: int
    method: str
    # None if it is the file's only one.
    run: str | None = None
    values: Typed = field(default_factory=dict)

    @property
    def typed(self) -> Typed:
        return ({"run": self.run} if self.run else {}) | dict(self.values)


class Desk:
    def __init__(self) -> None:
        # Held by whoever reads or fits: the plotting library and the caches are for one thread at a time.
        self.lock = threading.Lock()
        # Each with the name by which a command would find it.
        self._files: list[tuple[str, File]] = []
        self._dropped = tempfile.TemporaryDirectory(prefix="heatpulse-")
        self._entry = lru_cache(_KEPT)(self._read_entry)

    def close(self) -> None:
        self._dropped.cleanup()

    def open(self, file: File, name: str | None = None) -> int:
        self._files.append((name or str(file.path), file))
        return len(self._files) - 1

    def receive(self, name: str, stream: IO[bytes]) -> int:
        """Opens a copy of a file that was dropped on the page. Only the last part of its name counts."""
        name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", re.split(r"[/\\]", name)[-1]).strip(". ") or "dropped"
        path = Path(tempfile.mkdtemp(dir=self._dropped.name), name)
        with files.whole_file(path) as copy:
            while chunk := stream.read(_CHUNK):
                copy.write(chunk)
        # It may be a sensor's file, in place of one that runs were read with.
        self._entry.cache_clear()
        return self.open(File(path), name)

    def listing(self) -> list[dict[str, Any]]:
        return [
            {"name": name, "method": (file.method or DEFAULT).name, "is_record": file.is_record}
            for name, file in self._files
        ]

    def runs(self, pick: Pick) -> list[str]:
        declaration, given = self._given(pick)
        return run_names(declaration, self._file(pick), given)

    def fit(self, pick: Pick, stability: bool = False) -> Fitted:
        """Raises the error that the command line would print."""
        declaration, given, entry = self.prepared(pick)
        outcome = fit_entry(declaration, entry, self.name(pick), given, stability)
        if isinstance(outcome, HeatpulseError):
            raise outcome
        # A sheet that is read alone is named for its file.
        return replace(outcome, result=replace(outcome.result, run=pick.run or outcome.result.run))

    def fit_together(self, picks: Sequence[Pick]) -> list[Fitted]:
        """The joint result comes last."""
        if len({pick.method for pick in picks}) > 1:
            raise InputError("only runs of one method can be fitted together")
        runs = []
        for pick in picks:
            _, given, entry = self.prepared(pick)
            runs.append((replace(entry, about=entry.about | {"file": self.name(pick)}), given))
        return fit_together(find_method(picks[0].method), runs)

    def whole_curve(self, pick: Pick) -> list[Trace]:
        """All the points that a window could take in, as the fit sees them. None if they cannot be fitted."""
        with suppress(HeatpulseError):
            widest = replace(pick, values=dict(pick.values) | {"window": ":"})
            return self.fit(widest).result.traces
        return []

    def prepared(self, pick: Pick) -> tuple[Declaration, Fitting, Entry]:
        settled = tuple((name, value) for name, value in pick.values.items() if name != "window")
        return *self._given(pick), self._entry(pick.file, pick.method, pick.run, settled)

    def name(self, pick: Pick) -> str:
        self._file(pick)
        return self._files[pick.file][0]

    def command(self, pick: Pick) -> str:
        """The one that gives the same result."""
        return command(["fit", pick.method, self.name(pick)], pick.typed)

    def joint_command(self, picks: Sequence[Pick]) -> str:
        """The one that gives the same joint result; or a comment, if the runs' values differ as no flag can."""
        method, declared = picks[0].method, find_method(picks[0].method).fit.declared
        firsts = list({pick.file: pick for pick in picks}.values())
        by_file = {pick.file: pick.values for pick in firsts}
        typed: dict[str, str | bool] = {"together": True} if "together" in declared else {}
        differing = {"values"} if any(pick.values != by_file[pick.file] for pick in picks) else set()
        for name in dict.fromkeys(name for values in by_file.values() for name in values):
            each = [values.get(name) for values in by_file.values()]
            if None in each or (len(set(each)) > 1 and not declared[name].per_file):
                differing.add(name)
            typed[name] = ",".join(map(str, each)) if len(set(each)) > 1 else each[0] or ""
        if len(picks) < sum(len(self.runs(pick)) for pick in firsts):
            differing |= {"files"} if len(firsts) > 1 else set()
            typed["run"] = ",".join(str(pick.run) for pick in picks)
        if differing:
            return f"# No one command gives this, because the runs differ in their {' and '.join(sorted(differing))}."
        return command(["fit", method, *map(self.name, firsts)], typed)

    def without_folders(self, message: str) -> str:
        """With each dropped file called by its own name, not by that of its copy."""
        return re.sub(re.escape(self._dropped.name) + r"[/\\]\w+[/\\]", "", message)

    @property
    def paths(self) -> dict[str, Path]:
        return {name: file.path for name, file in self._files}

    def _file(self, pick: Pick) -> File:
        if not 0 <= pick.file < len(self._files):
            raise InputError("that file is not open; load the page again")
        return self._files[pick.file][1]

    def _given(self, pick: Pick) -> tuple[Declaration, Fitting]:
        declaration = find_method(pick.method)
        (given,) = checked(declaration.fit, pick.typed, self.paths).for_each_file(1)
        refuse_idle(given, {"record" if self._file(pick).is_record else "table"})
        return declaration, given

    def _read_entry(self, file: int, method: str, run: str | None, values: tuple[tuple[str, str | bool], ...]) -> Entry:
        pick = Pick(file, method, run, dict(values))
        declaration, given = self._given(pick)
        entry, *others = entries_of(declaration, self._file(pick), given)
        if others:
            raise InputError(f"{self.name(pick)} has several runs named {entry.name}; use `heatpulse fit` for them")
        return entry
