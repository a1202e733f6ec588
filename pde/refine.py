"""The default method: solve on finer and finer grids until every figure has settled."""

import time
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..model import Declined, Estimate, Model, StateGraph
from ..model.laws import Discrete, Floats
from .clocks import ClockGraph, clock_graph
from .equations import Equations, Solution, recurrent_states, states_before_failure
from .figures import Figures, tolerance_advice
from .grid import Grading, Grid
from .limits import Budget, OverBudget

_LEVELS = 16
_ROUNDING = 2e-13


@dataclass(frozen=True)
class Refined:
    """The figures from the finest grids, and the steady state there."""

    figures: Figures
    convergence: tuple[tuple[int, Estimate], ...]
    graph: StateGraph
    grids: list[Grid]
    steady: Solution


class Problem:
    """A model's long run, and its run up to the first failure."""

    def __init__(self, graph: StateGraph) -> None:
        self.labels, self.clocks = graph.labels, clock_graph(graph)
        graph = self.graph = self.clocks.graph
        recurrent = recurrent_states(graph)
        _check_forgets_start(graph, recurrent)
        self._steady, self._first = Equations(graph, recurrent), Equations(graph, states_before_failure(graph))
        self._lasting = 1.0 - np.array(self.clocks.instant)
        self._traits = np.array([(not s.down, s.down, s.repairing, s.maintaining) for s in graph.states], float)
        position = {label: place for place, label in enumerate(self.labels)}
        self._label = [position[state.label] for state in graph.states]

    def solve(self, grids: Sequence[Grid], budget: Budget) -> tuple[Floats, Solution]:
        """The figures in the order of `figures.BASIC`, then the labels' shares."""
        steady, first, states = self._steady.solve(grids, budget), self._first.solve(grids, budget), self.graph.states
        spent = steady.time * self._lasting
        total = spent.sum()
        up, down, repairing, maintaining = spent @ self._traits / total
        steps = [(states[t.source], states[t.target], flow) for t, flow in steady.flows.items()]
        failures = sum(flow for old, new, flow in steps if new.down and not old.down) / total
        visits = sum(flow * (new.crews - old.crews) for old, new, flow in steps if new.crews > old.crews) / total
        mtsf = first.time @ self._lasting / first.time[0]
        basic = [up, down, mtsf, failures, down / failures, repairing, maintaining, visits]
        return np.append(basic, np.bincount(self._label, spent / total, len(self.labels))), steady


def _check_forgets_start(graph: StateGraph, recurrent: set[int]) -> None:
    """Two timers that tick for ever can keep the lag that they began with, where a grid would smear it away."""
    fixed = [all(isinstance(part.law, Discrete) for part in activity.law.parts()) for activity in graph.activities]
    timed = [graph.running[state] for state in recurrent if graph.running[state]]
    paired = all(sum(fixed[clock] for clock in clocks) == 2 for clocks in timed)
    dropped = (
        graph.held[t.source] - graph.held[t.target] for t in graph.transitions if t.source in recurrent and t.rate
    )
    if timed and paired and not any(dropped):
        raise Declined(
            "two activities with fixed times always run side by side, so the system may never forget its start"
        )


def gradings(clocks: ClockGraph) -> list[Grading]:
    graph = clocks.graph
    partners: list[set[int]] = [set() for _ in graph.activities]
    rates: list[list[float]] = [[] for _ in graph.activities]
    for state, held in enumerate(graph.held):
        for clock in held:
            partners[clock] |= held - {clock}
            if not clocks.instant[state]:
                rates[clock].append(sum(t.rate for t in graph.exits[state]))
    started = (graph.held[t.target] - (graph.held[t.source] - {t.activity}) for t in graph.transitions)
    racing = {clock for fresh in started if len(fresh) == 2 for clock in fresh}
    slowest = min((t.rate for t in graph.transitions if t.rate and not clocks.instant[t.source]), default=np.inf)
    laws = [activity.law for activity in graph.activities]
    return [
        Grading(law, [laws[other] for other in partners[clock]], rates[clock], slowest, racing=clock in racing)
        for clock, law in enumerate(laws)
    ]


def extrapolate(history: Sequence[Floats]) -> tuple[Floats, Floats]:
    """The limit of each figure and a bound on its error, from three grids or more.

    Two grids can agree by chance, so the bound keeps a share of the changes before the last. Where the changes
    shrink steadily, their geometric series is added (Aitken's extrapolation), which stays well inside the bound.
    """
    changes = np.diff(history[-4:], axis=0)[::-1]
    errors = np.max(np.abs(changes) * np.array([3.0, 0.7, 0.03])[: len(changes), None], axis=0)
    ratios = changes[:-1] / np.where(changes[1:] == 0, np.inf, changes[1:])
    steady = np.all((ratios > 0) & (ratios < 0.5), axis=0)
    ratio = np.where(steady, ratios.min(axis=0), 0.0)
    return history[-1] + changes[0] * ratio / (1 - ratio), errors


def refine(model: Model, graph: StateGraph, tolerance: float, budget: Budget) -> Refined:
    problem = Problem(graph)
    makers = gradings(problem.clocks)
    history: list[Floats] = []
    sizes: list[int] = []
    reached: list[float] = []
    obstacle = "finer grids do not settle the figures"
    for level in range(_LEVELS):
        began = time.perf_counter()
        grids = [maker.grid(level, tolerance) for maker in makers]
        try:
            with np.errstate(all="ignore"):  # a grid that is too coarse may give anything, and gets wide bounds
                values, steady = problem.solve(grids, budget)
                # With no clock there is nothing to refine.
                history += [values] * (1 if grids else 3)
                sizes.append(sum(grid.fresh.size for grid in grids))
                if len(history) < 3:
                    continue
                best, errors = extrapolate(history)
                errors += np.abs(best) * (_ROUNDING + 4 * sum(grid.error for grid in grids))
            figures = Figures.bounded(model, problem.labels, best, errors)
            reached.append(figures.relative_error)
            if reached[-1] <= tolerance:
                trail = _convergence(sizes, history, figures.measures["unavailability"])
                return Refined(figures, trail, problem.graph, grids, steady)
            if min(reached) < 1e-10 and reached[-1] > 0.7 * min(reached[:-1], default=1.0):
                obstacle = "rounding error limits the accuracy"
                break
            # The next grid takes longer than this one, so there may be no point in starting it.
            Budget(budget.deadline - 2 * (time.perf_counter() - began)).check()
        except OverBudget as error:
            obstacle = str(error)
            break
        except np.linalg.LinAlgError:
            obstacle = "the model's times are too far apart for floating point"
            break
    advice = f"; {tolerance_advice(min(reached))}" if reached else ""
    raise Declined(f"the grid solver cannot reach a relative error of {tolerance:g}: {obstacle}{advice}")


def _convergence(sizes: list[int], history: list[Floats], final: Estimate) -> tuple[tuple[int, Estimate], ...]:
    """Each coarser grid's unavailability, with the bounds that the finest one puts on its error."""
    trail = []
    for size, values in zip(sizes[:-1], history, strict=False):
        error = abs(values[1] - final.value) + 2 * final.half_width
        if np.isfinite(error):
            trail.append((size, Estimate(values[1], max(values[1] - error, 0), values[1] + error)))
    return (*trail, (sizes[-1], final))
