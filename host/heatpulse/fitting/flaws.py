"""Flaws of an experiment that the user did not state: fitted where the data show them, and else bounded."""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from heatpulse.arrays import Array
from heatpulse.fitting.budget import Assumption, combined, with_assumptions
from heatpulse.fitting.problem import Problem, Scatter, Solution, Unknown, Values
from heatpulse.result import Check, Estimate, Result

# In standard deviations: a flaw that is worth a trial fit, and one that is shown.
_HINTED, _SHOWN = 2.0, 3.5
# No model is truer than this share of the signal, so a flaw that changes the curve by less is never shown.
_MODEL_FLOOR = 1e-4
# As multiples of a flaw's bound: the sizes at which it is looked for, and the most that it may be.
_SIZES, _LARGEST = (0.1, 1.0, 8.0), 1e4
# A flaw that the data hold to less than this share of every result is not worth naming.
_NEGLIGIBLE = 5e-4
# A fit that misses by this share of the signal is no guide to what it lacks.
_LOST = 0.02
# What other flaws leave in the misses can pass for very slow noise, and so hide a flaw. So noise is taken to be spread
# over at least so many shapes: when a flaw is taken up, and when it is kept.
_MODES_TO_TAKE, _MODES_TO_KEEP = 80, 12
# How often the bounds are narrowed, each time with the flaws' shapes at their new sizes.
_NARROWINGS = 3


@dataclass(frozen=True)
class Flaw:
    """A value of a problem that is zero in the ideal experiment."""

    # Such as "the source's lag"; and how to do without the assumption.
    words: str
    remedy: str
    # The most that a careful experiment has, in this unit, which is `scale` in the problem's.
    bound: float
    unit: str = ""
    scale: float = 1.0
    # False where other errors, that no model holds, would pass for it.
    can_show: bool = True
    is_signed: bool = False
    # In place of "WORDS is taken to be under BOUND".
    statement: str = ""
    # Another, without which it has no effect.
    needs: str | None = None

    def at_most(self, bound: float) -> "Flaw":
        return replace(self, bound=min(self.bound, bound))

    def shown(self, value: float) -> str:
        return f"{float(f'{value / self.scale:.2g}'):g} {self.unit}".strip()


@dataclass(frozen=True)
class Findings:
    solution: Solution
    scatter: Scatter
    # The flaws that were fitted, and the rest.
    corrected: Mapping[str, Flaw]
    assumptions: list[Assumption]

    def estimate(self, name: str, unit: str = "") -> Estimate:
        """A result or an unknown, with the uncertainty that the run's noise, misfit and `run/` inputs leave."""
        solution = self.solution
        own = [shifts[name] for source, (_, shifts) in solution.input_effects.items() if _kind(source) == "run"]
        u = math.hypot(self.scatter.deviation(solution.influences[name], with_misfit=True), *own)
        return Estimate((solution.values | solution.results)[name], u, unit)

    def added_to(self, result: Result) -> Result:
        """The result with its budget, and with what was corrected and what was assumed."""
        effects = {source: shifts for source, (_, shifts) in self.solution.input_effects.items()}
        kinds = [kind for kind in dict.fromkeys(map(_kind, effects)) if kind != "run"]
        budget = {}
        for name, found in result.results.items():
            terms = {kind: math.hypot(*(effects[s][name] for s in effects if _kind(s) == kind)) for kind in kinds}
            budget[name] = combined({"fit": found.u} | terms)
        sizes = {name: self.estimate(name) for name in self.corrected}
        checks = [
            Check(f"corrected_{_kind(name)}", "ok", f"{flaw.words} is found to be {flaw.shown(sizes[name].value)}")
            for name, flaw in self.corrected.items()
        ]
        fit = result.fit | {"corrected": {name: {"value": one.value, "u": one.u} for name, one in sizes.items()}}
        result = replace(result, budget=budget, fit=fit, checks=[*result.checks, *checks])
        return with_assumptions(result, self.assumptions)


@dataclass
class Quantities:
    """All the values of a fit, each of which is sought, given, or a flaw."""

    values: Values = field(default_factory=dict)
    unknowns: dict[str, Unknown] = field(default_factory=dict)
    inputs: dict[str, float] = field(default_factory=dict)
    flaws: dict[str, Flaw] = field(default_factory=dict)

    def find(self, name: str, start: float, unknown: Unknown) -> None:
        self.values[name], self.unknowns[name] = start, unknown

    def give(self, name: str, value: float, u: float) -> None:
        """The uncertainty of one whose name starts with `run/` is part of a result's own `u`."""
        self.values[name] = value
        if u:
            self.inputs[name] = u

    def allow(self, name: str, flaw: Flaw, stated: float | None = None, share: float = 0.0) -> None:
        """A flaw that the user has stated is an input, with that relative uncertainty."""
        if stated is None:
            self.values[name], self.flaws[name] = 0.0, flaw
        else:
            self.give(name, stated, share * stated)

    def fit(
        self,
        misses: Callable[[Values], Array],
        results: Callable[[Values], Values],
        counts: Sequence[int],
        signal: float,
        restart: Callable[[Values], Values] | None = None,
        is_quick: bool = False,
    ) -> Findings:
        """The first three are a `Problem`'s, and `signal` is the norm of the change, weighted as the misses are.

        `restart` estimates the unknowns afresh, for flaws that can change a curve out of recognition.
        A quick fit looks for no flaw, and has no budget.
        """
        problem = Problem(misses, results, counts, self.values, self.unknowns, {} if is_quick else self.inputs)
        search, solution = _Search({} if is_quick else self.flaws, signal, restart), problem.solve()
        # A flaw that is taken first may only stand in for others, so each is judged again once those are in.
        while better := search.with_another(solution):
            solution = better
        while simpler := search.without_weakest(solution):
            solution = simpler
        corrected = {name: flaw for name, flaw in self.flaws.items() if name in solution.problem.unknowns}
        scatter = solution.scatter()
        return Findings(solution, scatter, corrected, search.assumptions(solution, scatter))


@dataclass(frozen=True)
class _Search:
    flaws: Mapping[str, Flaw]
    signal: float
    restart: Callable[[Values], Values] | None

    @property
    def floor(self) -> float:
        return _MODEL_FLOOR * self.signal

    def held(self, solution: Solution, can_show: bool) -> list[str]:
        unknowns = solution.problem.unknowns
        return [name for name, flaw in self.flaws.items() if name not in unknowns and flaw.can_show == can_show]

    def with_another(self, solution: Solution) -> Solution | None:
        """The fit with the flaw that best explains what is left, if one may do so beyond chance."""
        likeliest = {name: self._likeliest(solution, name) for name in self.held(solution, can_show=True)}
        if not (likeliest := {name: found for name, found in likeliest.items() if found}):
            return None
        scatter = solution.scatter(shape for _, shape in likeliest.values())
        is_lost, trials, gains = math.sqrt(solution.cost) > _LOST * self.signal, {}, {}
        for name, (size, shape) in likeliest.items():
            doubt = self._doubt(solution, scatter, shape, _MODES_TO_TAKE)
            if is_lost or -solution.misses @ shape > _HINTED * doubt:
                trials[name] = self._freed(solution, name, size, is_lost)
                gains[name] = (solution.cost - trials[name].cost) / doubt**2
        if not (trials := {name: trial for name, trial in trials.items() if gains[name] > _SHOWN**2}):
            return None
        variance = min(trial.cost for trial in trials.values()) / len(solution.misses) + self.floor**2

        def surprise(name: str) -> float:
            """Of two that explain as much, the one nearer to its bound is the likelier, as by a Cauchy prior."""
            excess = trials[name].values[name] / self.flaws[name].bound
            return trials[name].cost / variance + 2 * math.log1p(excess**2)

        return trials[min(trials, key=surprise)]

    def without_weakest(self, solution: Solution) -> Solution | None:
        """The fit without a flaw that noise, a wrong input or a flaw that cannot show could be passing for."""
        problem = solution.problem
        if not (fitted := [name for name in self.flaws if name in problem.unknowns]):
            return None
        scatter, hidden = solution.scatter(), self.held(solution, can_show=False)
        others = [*solution.input_effects.values(), *(self._likely_effect(solution, name) for name in hidden)]

        def clarity(name: str) -> float:
            mimicked = math.hypot(*(shifts[name] for _, shifts in others))
            doubt = self._doubt(solution, scatter, solution.influences[name], _MODES_TO_KEEP)
            return abs(solution.values[name]) / math.hypot(doubt, mimicked)

        if clarity(weakest := min(fitted, key=clarity)) >= _SHOWN:
            return None
        dropped = {name: 0.0 for name in fitted if weakest in (name, self.flaws[name].needs)}
        unknowns = {name: one for name, one in problem.unknowns.items() if name not in dropped}
        return replace(problem, values=problem.values | dropped, unknowns=unknowns).solve()

    def assumptions(self, solution: Solution, scatter: Scatter) -> list[Assumption]:
        """One for each kind of flaw that was not fitted."""
        bounds = {name: self.flaws[name].bound for name in self.held(solution, can_show=False)}
        bounds |= self._narrowed(solution, scatter, bounds)
        shifts = {name: solution.effect(name, bound)[1] for name, bound in bounds.items()}
        assumptions = []
        for kind in dict.fromkeys(map(_kind, bounds)):
            names = [name for name in bounds if _kind(name) == kind]
            flaw = self.flaws[widest := max(names, key=bounds.__getitem__)]
            moves = {result: math.hypot(*(shifts[name][result] for name in names)) for result in solution.results}
            if not flaw.can_show or any(moves[r] > _NEGLIGIBLE * abs(value) for r, value in solution.results.items()):
                statement = flaw.statement or f"{flaw.words} is taken to be under {flaw.shown(bounds[widest])}"
                assumptions.append(Assumption(kind, statement, flaw.remedy, moves))
        return assumptions

    def _narrowed(self, solution: Solution, scatter: Scatter, hidden: Iterable[str]) -> Values:
        """The bounds of the flaws that could have shown, as the data leave them. One that they hint at may widen."""
        if not (names := self.held(solution, can_show=True)):
            return {}
        others = [*solution.input_effects.values(), *(self._likely_effect(solution, name) for name in hidden)]
        priors = np.array([self.flaws[name].bound for name in names])
        sizes = bounds = priors
        for _ in range(_NARROWINGS):
            shapes = [solution.effect(name, size)[0] / size for name, size in zip(names, sizes.tolist(), strict=True)]
            # In these columns each cause has a standard deviation of one before the data are seen.
            columns = np.column_stack([*(np.array(shapes) * priors[:, None] / math.sqrt(3)), *(m for m, _ in others)])
            basis, loads = np.linalg.qr(np.nan_to_num(columns))
            noise = scatter.covariance(basis.T) + self.floor**2 * np.eye(len(loads))
            gain = np.linalg.solve(loads @ loads.T + noise, loads).T
            means, variances = gain @ (basis.T @ solution.misses), np.maximum(1 - np.diag(gain @ loads), 1e-12)
            bounds = priors * np.sqrt(means**2 + variances)[: len(names)]
            sizes = np.sqrt(sizes * bounds)
        return dict(zip(names, bounds.tolist(), strict=True))

    def _freed(self, solution: Solution, name: str, size: float, is_lost: bool) -> Solution:
        flaw, problem = self.flaws[name], solution.problem
        limit, starts = _LARGEST * flaw.bound, [problem.values | {name: size}]
        if is_lost and self.restart:
            starts += [self.restart(problem.values | {name: multiple * flaw.bound}) for multiple in _SIZES]
        start = min(starts, key=lambda values: float(np.linalg.norm(problem.misses(values))))
        unknowns = {**problem.unknowns, name: Unknown(abs(start[name]), -limit * flaw.is_signed, limit)}
        return replace(problem, values=start, unknowns=unknowns).solve()

    def _likeliest(self, solution: Solution, name: str) -> tuple[float, Array] | None:
        """A first size for a flaw, and its shape in the misses, of norm one. None if it has no effect."""
        flaw, found = self.flaws[name], []
        for size in (sign * flaw.bound * multiple for multiple in _SIZES for sign in (1, -1)[: 1 + flaw.is_signed]):
            shape = solution.effect(name, size)[0]
            if (norm := float(np.linalg.norm(shape))) > 1e-3 * self.floor:
                found.append((float(np.linalg.norm(solution.misses + shape)), size, shape / norm))
        if not found:
            return None
        return min(one[:2] for one in found)[1], min(
            (shape for *_, shape in found), key=lambda shape: solution.misses @ shape
        )

    def _likely_effect(self, solution: Solution, name: str) -> tuple[Array, Values]:
        return solution.effect(name, self.flaws[name].bound / math.sqrt(3))

    def _doubt(self, solution: Solution, scatter: Scatter, row: Array, modes: int) -> float:
        """The standard deviation of `row @ misses`, from noise and from what no model holds."""
        norm = float(np.linalg.norm(row))
        return math.hypot(min(scatter.deviation(row), norm * math.sqrt(solution.cost / modes)), norm * self.floor)


def _kind(name: str) -> str:
    return name.partition("/")[0]
