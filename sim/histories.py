"""What happens over time: independent histories from the initial state."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from ..model import TIE, Estimate, Model, Transient
from ..model.laws import Floats
from .chart import TO_INITIAL, Chart, Charts
from .compiled import Records, seed_streams
from .estimators import infinite_variance, stacked
from .intervals import Intervals
from .kernel import WALKER, follow
from .runs import Run, Task
from .walks import drive, new_clocks

_BATCH_SIZES = (20_000, 500_000)
_FEWEST_HISTORIES = 400
_REFINING = 4_000  # over the squared precision: the transitions that may go into making small chances precise
_ROWS = 16
# Downtimes, as shares of the horizon, whose chance of being exceeded is counted. They are about 0.5% apart.
_DOWNTIMES = np.concatenate([[0.0], 2.0 ** (np.arange(-40 * 128, 0) / 128)])
_MOST_DOWNTIMES = 40  # that are reported


@dataclass(frozen=True)
class _Question:
    times: Floats  # distinct and ascending
    horizon: float  # zero if there is none
    allowed_downtime: float


@dataclass(frozen=True)
class _Counts:
    transitions: int
    histories: int
    down: Records  # at each time
    failed: Records  # by each time
    misses: int
    exceeding: Records  # each of _DOWNTIMES
    uptimes: Floats  # rows of the time up and the time down within the horizon

    def merged(self, later: _Counts) -> _Counts:
        sums = {name: value + getattr(later, name) for name, value in vars(self).items() if name != "uptimes"}
        return _Counts(**sums, uptimes=stacked(self.uptimes, later.uptimes))


def _count(charts: Charts, question: _Question, task: Task) -> _Counts:
    chart, horizon = charts.get(), question.horizon
    # What happens at a moment counts as done by then, even if rounding puts it a little later.
    moments = question.times * (1 + TIE)
    falling = np.append(moments[::-1], -1.0)
    walker, clocks = np.zeros(1, WALKER), new_clocks(chart, 1)[0]
    seed_streams(walker, task.rng())
    walker["event"], walker["fewest"] = TO_INITIAL, task.size if chart.whole else task.size // 20
    changes, histories = np.zeros(len(falling), np.int64), np.zeros((walker["fewest"][0] + 1, 2))
    histories[:, 0] = np.inf

    def call(rounds: int) -> int:
        return follow(chart.tables, walker[0], clocks, falling, horizon, changes, histories, rounds)

    drive(chart, task, call, lambda: walker["state"])
    first_failures, downtimes = histories[: walker["cycles"][0]].T
    ordered = np.sort(downtimes)
    rows = [(len(row) * horizon - row.sum(), row.sum()) for row in np.array_split(downtimes, _ROWS) if len(row)]
    return _Counts(
        int(walker["steps"][0]),
        len(downtimes),
        np.cumsum(changes)[-2::-1] if len(moments) else changes[:0],
        np.searchsorted(np.sort(first_failures), moments, side="right"),
        int(np.sum(downtimes > question.allowed_downtime * (1 + TIE))),
        len(ordered) - np.searchsorted(ordered, _DOWNTIMES * horizon * (1 + TIE), side="right"),
        np.maximum(rows, 0.0),
    )


def simulate(model: Model, run: Run, times: Sequence[float], horizon: float | None, target: float | None) -> Transient:
    """Run until every band is within ± the precision. Then go on, for a bounded effort, until each is within that
    share of the chance or of its complement, whichever is the smaller."""
    distinct, positions = np.unique(np.array(times, float), return_inverse=True)
    question = _Question(distinct, horizon or 0.0, (horizon or 0.0) * (1 - (target or 0.0)))
    precision, chart = run.settings.precision, Chart(model.dynamics())
    intervals = Intervals(run.settings.confidence)
    starts_up = not any(chart.laws[clock].cdf(0.0) for clock in chart.places[1].held)

    def prepare() -> Callable[[Task], _Counts]:
        chart.chart_whole()
        with run.compiling():
            _count(Charts(chart), _Question(np.zeros(0), 0.0, 0.0), replace(run.pilot(), deadline=np.inf))
        return partial(_count, Charts(chart), question)

    def over_time(seen: _Counts, counts: Records) -> list[Estimate]:
        return [
            Estimate(1, 1, 1) if starts_up and not time else intervals.proportion(seen.histories - n, seen.histories)
            for time, n in zip(distinct.tolist(), counts.tolist(), strict=True)
        ]

    def over_horizon(seen: _Counts) -> list[Estimate]:
        """The mean availability and the chance of a miss, as far as they were asked for."""
        if not horizon:
            return []
        mean = intervals.share(seen.uptimes[:, 0], seen.uptimes[:, 1], horizon)
        return [mean] if target is None else [mean, intervals.proportion(seen.misses, seen.histories)]

    def progress(seen: _Counts) -> tuple[float, float]:
        """The shares of the work done towards the absolute precision, and towards the relative one."""
        counts = np.concatenate([seen.down, seen.failed])[np.tile(distinct > 0, 2)]
        counts = np.minimum(counts, seen.histories - counts)
        extremes = (counts.min(), counts.max()) if counts.size else ()
        found = [intervals.proportion(int(count), seen.histories) for count in extremes] + over_horizon(seen)
        absolute = min([seen.histories / _FEWEST_HISTORIES, *((precision / e.half_width) ** 2 for e in found)])
        relative = [0.0 if e.bound_only else (precision * min(e.value, 1 - e.value) / e.half_width) ** 2 for e in found]
        return absolute, min(relative, default=1.0)

    def done(seen: _Counts) -> float:
        absolute, relative = progress(seen)
        budget = _REFINING / precision**2 / (1 if chart.whole else 1000)
        return min(absolute, max(relative, seen.transitions / budget))

    none = np.zeros(len(distinct), np.int64)
    nothing = _Counts(0, 0, none, none, 0, np.zeros(len(_DOWNTIMES), np.int64), np.zeros((0, 2)))
    seen, ending, _ = run.until_precise(prepare, nothing, done, _BATCH_SIZES)
    absolute, relative = progress(seen)
    converged = absolute >= 1 and ending != "interrupted"
    availability, reliability = over_time(seen, seen.down), over_time(seen, seen.failed)
    mean, miss = [*over_horizon(seen), None, None][:2]
    notes = [f"{seen.histories:,} histories. Precision here is the absolute half-width of each band."]
    if relative < 1:
        notes.append("Chances near 0 or 1 are known less well in proportion, and those hardly seen have only bounds.")
    return Transient(
        engine="sim",
        method="independent histories",
        converged=converged,
        interrupted=ending == "interrupted",
        times=tuple(float(time) for time in times),
        availability=tuple(availability[position] for position in positions),
        reliability=tuple(reliability[position] for position in positions),
        horizon=horizon,
        target=target,
        mean_availability=mean,
        miss_probability=miss,
        downtime=_downtime(seen, horizon, intervals) if horizon else (),
        seconds=run.seconds,
        seed=run.seed,
        transitions=seen.transitions,
        confidence=run.settings.confidence,
        notes=tuple(notes),
        warnings=(*infinite_variance(model), *(() if converged else run.shortfall(ending, absolute))),
    )


def _downtime(seen: _Counts, horizon: float, intervals: Intervals) -> tuple[tuple[float, Estimate], ...]:
    """The chance of exceeding no downtime at all, and evenly spaced ones over the range that was seen."""
    first, last = np.sum(seen.exceeding == seen.exceeding[0]) - 1, np.count_nonzero(seen.exceeding)
    ends = _DOWNTIMES[[min(first, last), min(last, len(_DOWNTIMES) - 1)]]
    chosen = np.unique([0, *np.searchsorted(_DOWNTIMES, np.linspace(*ends, _MOST_DOWNTIMES))])
    return tuple(
        (float(_DOWNTIMES[at] * horizon), intervals.proportion(int(seen.exceeding[at]), seen.histories))
        for at in chosen
    )
