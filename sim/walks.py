"""Plain simulation: walkers on a chart, and the batches that are made of their walks."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from ..model.laws import Floats
from .chart import NEVER, NO_CLOCK, TO_HOME, TO_INITIAL, Chart, Charts
from .compiled import Records, seed_streams
from .estimators import COLUMNS, DOWN, FAILURES, MAINTENANCE, REPAIR, UP, VISITS, Observations
from .kernel import CLOCK, FINISHED, UNFINISHED, WALKER, walk
from .runs import Task
from .warm_up import replication

ENDLESS = 2**62
_WORK_PER_CALL = 4_000_000  # transitions times clocks, between looks at the time and at Ctrl-C


def rows_per_batch(chart: Chart) -> int:
    """Fewer where Python must chart the way, so that the first batch comes soon."""
    return 16 if chart.whole else 4


def new_clocks(chart: Chart, count: int) -> Records:
    clocks = np.zeros((count, len(chart.laws)), CLOCK)
    clocks["remaining"][:, NO_CLOCK] = NEVER
    return clocks


def drive(chart: Chart, task: Task, call: Callable[[int], int], in_use: Callable[[], Records]) -> None:
    """Call a kernel, with a number of transitions to make, until it is finished."""
    while (stop := call(_WORK_PER_CALL // (len(chart.laws) + 8))) != FINISHED:
        task.check()
        if stop != UNFINISHED:
            chart.extend(stop, in_use())


def with_room(times: Floats, chart: Chart) -> Floats:
    """`times`, with a column for every kind of state that is charted."""
    missing = len(chart.kinds) - times.shape[1]
    return np.pad(times, ((0, 0), (0, missing))) if missing else times


class Walkers:
    """Independent walkers that enter the chart by the edge `start`. Without `cycles` they take no notice of home."""

    def __init__(
        self, chart: Chart, task: Task, rng: np.random.Generator, start: int, count: int = 0, *, cycles: bool = True
    ) -> None:
        count = count or rows_per_batch(chart)
        self.chart, self.task, self.cycles = chart, task, cycles
        self.records, self.clocks = np.zeros(count, WALKER), new_clocks(chart, count)
        self.times = np.zeros((count, len(chart.kinds)))
        seed_streams(self.records, rng)
        self.records["event"], self.records["intact"] = start, 1

    @property
    def transitions(self) -> int:
        return int(self.records["steps"].sum())

    def advance(self, steps: ArrayLike, extra: int = 0, *, restart: bool = False) -> None:
        """Take so many steps, and up to `extra` more to finish the cycle."""
        records, chart = self.records, self.chart
        records["fewest"] = records["steps"] + steps
        records["most"] = records["fewest"] + extra

        def call(work: int) -> int:
            self.times = with_room(self.times, chart)
            rounds = 1 + work // len(records)
            home = chart.home_state if self.cycles else -1
            return walk(chart.tables, records, self.clocks, self.times, home, restart, rounds)

        drive(chart, self.task, call, lambda: records["state"])

    def forget(self) -> None:
        """Discard what was seen so far."""
        self.times[:] = self.records["failures"] = self.records["visits"] = 0

    def long_run(self) -> tuple[Floats, dict[str, Floats]]:
        return by_measure(self.chart, self.times, self.records["failures"], self.records["visits"])

    def glance(self) -> Floats:
        """What all the walkers saw, then the time that is left on each clock that they hold."""
        remaining = np.zeros(len(self.chart.laws))
        for state, clocks in zip(self.records["state"].tolist(), self.clocks["remaining"], strict=True):
            held = list(self.chart.places[state].held)
            remaining[held] += clocks[held]
        return np.concatenate([self.long_run()[0].sum(axis=0), remaining])

    def first_failure(self) -> Floats:
        return np.column_stack([self.records["time_intact"], self.records["first_failures"]])


def by_measure(chart: Chart, times: Floats, failures: Records, visits: Records) -> tuple[Floats, dict[str, Floats]]:
    """The estimators' columns and the time under each label, from the time in each kind of state."""
    rows = np.zeros((len(times), COLUMNS))
    rows[:, FAILURES], rows[:, VISITS] = failures, visits
    labels: dict[str, Floats] = {}
    kinds = list(chart.kinds)
    # Sums are taken in an order that does not depend on which thread charted what.
    for kind in sorted(kinds[number] for number in np.flatnonzero(times.any(axis=0))):
        time = times[:, chart.kinds[kind]]
        rows[:, DOWN if kind.down else UP] += time
        rows[:, REPAIR] += kind.repairing * time
        rows[:, MAINTENANCE] += kind.maintaining * time
        labels[kind.label] = labels.get(kind.label, 0.0) + time
    return rows, labels


def regenerative(charts: Charts, task: Task) -> Observations:
    """Rows of whole cycles."""
    chart, rng = charts.get(), task.rng()
    walkers = Walkers(chart, task, rng, TO_HOME)
    walkers.advance(1 + task.size // len(walkers.records), ENDLESS)
    spent, first_failure = from_initial_state(chart, task, rng, walkers.first_failure())
    return Observations(walkers.transitions + spent, *walkers.long_run(), first_failure)


def from_initial_state(chart: Chart, task: Task, rng: np.random.Generator, cycles: Floats) -> tuple[int, Floats]:
    """The transitions spent, and rows for the MTSF from the initial state, given those for the MTSF from home.

    That MTSF is the mean time to fail or reach home, plus the chance of reaching home times the MTSF from there.
    Over a common denominator it is a ratio of products of independent sums, so each row is still unbiased.
    """
    if chart.home == chart.dynamics.initial:
        return 0, cycles
    walkers = Walkers(chart, task, rng, TO_INITIAL, len(cycles))
    steps = 1 + task.size // (4 * len(cycles))
    walkers.advance(steps, ENDLESS, restart=True)
    time, failed = walkers.first_failure().T / steps
    runs = walkers.records["cycles"] / steps
    time_from_home, failed_from_home = cycles.T
    top = time * failed_from_home + (runs - failed) * time_from_home
    return walkers.transitions, np.column_stack([top, runs * failed_from_home])


def replicated(charts: Charts, start: int, settling: int, task: Task) -> Observations:
    """Rows that are replications after a warm-up, and separate runs to the first failure."""
    chart, rng = charts.get(), task.rng()
    walkers = Walkers(chart, task, rng, start)
    rows = len(walkers.records)
    warm_ups, lengths = np.array([replication(settling, task.size // rows, rng) for _ in range(rows)]).T
    walkers.advance(warm_ups)
    walkers.forget()
    walkers.advance(lengths)
    # A run is cut short only long after it has forgotten its start. Its hazard is then constant, and its time counts.
    runs = Walkers(chart, task, rng, TO_INITIAL, cycles=False)
    runs.advance(lengths // 2, int(lengths.max()), restart=True)
    return Observations(walkers.transitions + runs.transitions, *walkers.long_run(), runs.first_failure())
