"""From what batches saw to the long-run measures, and the rule that says when there is enough.

A simulator reports *rows*: sums over stretches of simulated time that are independent of one another. A row is
any number of whole regeneration cycles, or one replication after its warm-up. Rows need not be equally long.
Every measure is a ratio of two columns' totals.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field, replace

import numpy as np

from ..model import Estimate, Model, Result
from ..model.laws import Floats
from .intervals import Intervals, bound, clipped
from .runs import Run, Task
from .tails import Tails

# The columns of `Observations.long_run`: time up, time down, system failures, crew time on each kind of work, visits.
UP, DOWN, FAILURES, REPAIR, MAINTENANCE, VISITS = range(6)
COLUMNS = 6

_MOST_ROWS = 512
_FEWEST_ROWS = 48
_FEWEST_DEGREES = 20
_MOST_POINTS = 64
_TRANSITIONS_PER_SIGHTING = 8  # roughly: the fewest that can show something new


@dataclass(frozen=True)
class Observations:
    """What one or more batches saw. About 16 rows to a batch serve well.

    `long_run` has the columns above, and `labels` gives the time under each state label in those same rows.
    `first_failure` has rows of its own, and two columns whose ratio is the MTSF: time before a first failure, and
    the number of first failures. They come from runs that start in the initial state, or from cycles that start
    there, each counted up to its first failure or its end.
    """

    transitions: int = 0
    long_run: Floats = field(default_factory=lambda: np.zeros((0, COLUMNS)))
    labels: Mapping[str, Floats] = field(default_factory=dict)
    first_failure: Floats = field(default_factory=lambda: np.zeros((0, 2)))

    def merged(self, later: Observations) -> Observations:
        unseen = np.zeros(len(self.long_run)), np.zeros(len(later.long_run))
        return Observations(
            self.transitions + later.transitions,
            stacked(self.long_run, later.long_run),
            {
                label: stacked(self.labels.get(label, unseen[0]), later.labels.get(label, unseen[1]))
                for label in {**self.labels, **later.labels}
            },
            stacked(self.first_failure, later.first_failure),
        )


def stacked(rows: Floats, later: Floats) -> Floats:
    """Both sets of rows. Past a limit the newest are added to the oldest, so that memory does not grow."""
    rows = np.concatenate([rows, later])
    while (extra := min(len(rows) - _MOST_ROWS, _MOST_ROWS)) > 0:
        rows[-extra:] += rows[:extra]
        rows = rows[extra:]
    return rows


@dataclass
class Method:
    """How an engine simulates a model, which it may choose after a pilot run.

    `simulate` turns a task into observations, and must be picklable. `stay` is a generous figure for the mean
    length of a visit to any state: it turns "never seen" into a bound on the share of time. `labels` are reported
    even if never seen. The run stops when every measure in `targets` is precise, and `fewest_transitions` are
    done. `spent` counts the pilot's transitions. `advice` joins the warnings if the precision is not reached.
    `doubts` are warnings that keep the result from being called converged. `weighted` marks importance sampling.
    `detours` say how long a visit to a state would keep the system away, which counts while that state is unseen.
    """

    name: str
    simulate: Callable[[Task], Observations]
    stay: float = math.inf
    labels: tuple[str, ...] = ()
    targets: tuple[str, ...] = ("unavailability",)
    fewest_transitions: int = 0
    spent: int = 0
    notes: tuple[str, ...] = ()
    advice: tuple[str, ...] = ()
    doubts: tuple[str, ...] = ()
    weighted: bool = False
    detours: Mapping[str, float] = field(default_factory=dict)


def estimate(engine: str, model: Model, run: Run, choose: Callable[[], Method], sizes: tuple[int, int]) -> Result:
    """Simulate until precise, out of time or interrupted. `choose` runs any pilot and returns the method; `sizes`
    are the transitions in the first batch and in the largest."""
    method = Method("stopped before the first batch", lambda _: Observations())
    confidence = run.settings.confidence
    history: list[tuple[int, Estimate]] = []

    tails = Tails(model)

    def unseen(seen: Observations) -> tuple[float, float]:
        if method.weighted:  # its draws lean towards the long times that matter
            return 0.0, 0.0
        up, down, failures, repair, maintenance, _ = seen.long_run.sum(axis=0).tolist()
        detour = max((time for label, time in method.detours.items() if label not in seen.labels), default=0.0)
        missed = 2 * detour / (min(up, down) or math.inf)
        general, of_down_time = tails.floors(up + down, repair + maintenance, down, failures)
        return max(general, missed), max(of_down_time, missed)

    def intervals(seen: Observations, name: str = "unavailability") -> Intervals:
        floor = unseen(seen)[name not in ("mtsf", *_AMOUNTS)]
        return Intervals(confidence, max(floor, _TRANSITIONS_PER_SIGHTING / (seen.transitions + 1)), method.weighted)

    def prepare() -> Callable[[Task], Observations]:
        nonlocal method
        method = choose()
        run.spent = method.spent
        return method.simulate

    def done(seen: Observations) -> float:
        found = {name: _measure(name, seen, method.stay, intervals(seen, name)) for name in method.targets}
        history.append((method.spent + seen.transitions, found["unavailability"]))
        if len(history) > _MOST_POINTS:
            # Drop the point that is closest to the one before it on a logarithmic axis.
            del history[min(range(1, _MOST_POINTS), key=lambda i: history[i + 1][0] / max(history[i - 1][0], 1))]
        least = min(len(seen.long_run) / _FEWEST_ROWS, (seen.transitions + 1) / (method.fewest_transitions + 1))
        return min(least, *(work_done(found[name], run.settings.precision) for name in found))

    seen, ending, finished = run.until_precise(prepare, Observations(), done, sizes)
    measures = {
        name: _measure(name, seen, method.stay, intervals(seen, name)) for name in model.measures if name != "profit"
    }
    if method.doubts and measures["failure_frequency"].bound_only:
        # A system that is still young shows nothing of how often it will fail.
        measures["failure_frequency"] = replace(measures["failure_frequency"], high=math.inf)
    if model.costs:
        measures["profit"] = _profit(model.costs.weights, measures, seen, intervals(seen))
    warnings = [*method.doubts, *infinite_variance(model), *run.shortfall(ending, finished)]
    if measures["unavailability"].bound_only:
        warnings.append("Too little down time was seen for an estimate of unavailability: it has only a bound.")
    share = measures["unavailability"]
    if ending != "precise" and 2 * unseen(seen)[1] * share.value > (share.standard_error or math.inf):
        warnings.append("The model has rare long spells that this run has hardly seen. The intervals allow for them.")
    if ending in ("max_seconds", "max_transitions") or method.doubts:
        warnings += method.advice
    return Result(
        engine=engine,
        method=method.name,
        converged=ending == "precise" and not method.doubts,
        interrupted=ending == "interrupted",
        measures=measures,
        states=_shares(seen, method.labels, method.stay, intervals(seen)),
        seconds=run.seconds,
        seed=run.seed,
        transitions=run.spent + seen.transitions,
        confidence=confidence,
        notes=method.notes,
        warnings=tuple(warnings),
        convergence=tuple(history),
    )


def work_done(found: Estimate, precision: float) -> float:
    """The share of the work done towards this relative half-width. While a few rows carry the variance, a narrow
    interval may be luck, and must be up to three times narrower to count."""
    if found.bound_only or not found.degrees_of_freedom:
        return 0.0
    trust = min(1.0, max(1 / 9, (found.degrees_of_freedom / _FEWEST_DEGREES) ** 2))
    return trust * (precision * found.value / max(found.high - found.value, found.value - found.low)) ** 2


def infinite_variance(model: Model) -> list[str]:
    return [
        f"{name} = {law} has infinite variance, so the confidence intervals cannot be trusted."
        for name, law in model.laws.items()
        if math.isinf(law.variance)
    ]


_AMOUNTS = {"failure_frequency": FAILURES, "busy_repair": REPAIR, "busy_maintenance": MAINTENANCE, "visits": VISITS}


def _measure(name: str, seen: Observations, stay: float, intervals: Intervals) -> Estimate:
    up, down, failures = seen.long_run.T[[UP, DOWN, FAILURES]]
    match name:
        case "availability":
            return intervals.share(up, down, stay)
        case "unavailability":
            return intervals.share(down, up, stay)
        case "mtsf":
            times, firsts = seen.first_failure.T
            if not intervals.hardly_seen(firsts, times):
                found = intervals.ratio(times, firsts)
                if not intervals.weighted and np.allclose(times, found.value * firsts, rtol=1e-9, atol=0):
                    # Runs that all agree show only that no more than a few in that many would differ.
                    found = replace(intervals, resolution=1 / firsts.sum()).ratio(times, firsts)
                return clipped(found)
            low = times.sum() / intervals.most_expected(firsts, 1.0)
            return bound(times.sum() / (firsts.sum() or 1.0), low, math.inf)
        case "mean_downtime":
            if any(intervals.hardly_seen(amounts, up + down) for amounts in (down, failures)):
                return bound(down.sum() / (failures.sum() or 1.0), 0.0, math.inf)
            return clipped(intervals.ratio(down, failures))
    size = stay if name.startswith("busy") else 1.0
    return intervals.rate(seen.long_run[:, _AMOUNTS[name]], up + down, size)


def _profit(
    weights: Mapping[str, float], measures: Mapping[str, Estimate], seen: Observations, intervals: Intervals
) -> Estimate:
    """The revenue less the losses. A loss that has only a bound widens the interval by that bound."""
    weights = {name: weight for name, weight in weights.items() if weight and name in measures}
    terms = {name: sorted((w * measures[name].low, w * measures[name].high)) for name, w in weights.items()}
    bounded = [name for name in weights if measures[name].bound_only]
    if len(bounded) == len(weights):
        low, high = (sum(ends[side] for ends in terms.values()) for side in (0, 1))
        return bound(sum(weight * measures[name].value for name, weight in weights.items()), low, high)
    rows, revenue = seen.long_run, weights.get("availability", 0.0)
    losses = revenue * rows[:, DOWN] - sum(w * rows[:, _AMOUNTS[n]] for n, w in weights.items() if n in _AMOUNTS)
    loss = intervals.ratio(losses, rows[:, UP] + rows[:, DOWN])
    doubt = sum(terms[name][1] - terms[name][0] for name in bounded) + math.ulp(revenue)
    return replace(
        loss,
        value=revenue - loss.value,
        low=revenue - loss.high - doubt,
        high=revenue - loss.low + doubt,
        standard_error=(loss.standard_error or 0.0) + doubt / 2,
    )


def _shares(seen: Observations, expected: Iterable[str], stay: float, intervals: Intervals) -> dict[str, Estimate]:
    nothing = np.zeros(len(seen.long_run))
    times = {label: seen.labels.get(label, nothing) for label in (*expected, *sorted(seen.labels))}
    # The commonest label's rest is summed, since a subtraction would lose it to rounding.
    commonest = max(times, key=lambda label: times[label].sum(), default="")
    others = sum((time for label, time in times.items() if label != commonest), nothing)
    return {
        label: intervals.share(time, others if label == commonest else times[commonest] + (others - time), stay)
        for label, time in times.items()
    }
