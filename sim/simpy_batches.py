"""Running a model's SimPy processes, and adding up what they do as the rows that the estimators take."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from typing import TypeAlias

import numpy as np

from ..model import Graph, Maintenance, Model, Pair, Plant
from ..model.laws import Floats
from .estimators import COLUMNS, DOWN, FAILURES, MAINTENANCE, REPAIR, UP, VISITS, Observations
from .runs import Task
from .simpy_clocks import TICK, Condition
from .simpy_graph import GraphSystem
from .simpy_maintenance import MaintenanceSystem
from .simpy_plant import PlantSystem
from .warm_up import replication

System: TypeAlias = PlantSystem | MaintenanceSystem | GraphSystem

_ROWS = 16
_CHECK_EVERY = 512
_COST_OF_A_START = 10  # in transitions


def start(model: Model, rng: np.random.Generator) -> System:
    """The model's processes, with everything new."""
    if isinstance(model, Graph):
        return GraphSystem(model, rng)
    if isinstance(model, Maintenance):
        return MaintenanceSystem(model, rng)
    assert isinstance(model, Plant | Pair)
    return PlantSystem(model.as_plant(), rng)


def own_stream(task: Task) -> np.random.Generator:
    """Seeded from the task's stream, so that it shares no draws with the compiled kernel on the same seed."""
    return np.random.default_rng([int.from_bytes(b"simpy"), *task.rng().integers(2**63, size=4).tolist()])


class Stretch:
    """What happened during some consecutive transitions."""

    def __init__(self) -> None:
        self.ticks: dict[Condition, int] = defaultdict(int)
        self.failures = self.visits = 0

    def row(self) -> Floats:
        row = np.zeros(COLUMNS)
        row[FAILURES], row[VISITS] = self.failures, self.visits
        for (_, down, repairing, maintaining), ticks in self.ticks.items():
            time = ticks * TICK
            row[DOWN if down else UP] += time
            row[REPAIR] += repairing * time
            row[MAINTENANCE] += maintaining * time
        return row


class Observer:
    """Starts a system, and adds each of its transitions to the present `stretch`."""

    def __init__(self, model: Model, rng: np.random.Generator, task: Task) -> None:
        task.check()
        self.system, self._task = start(model, rng), task
        self.world = self.system.world
        self.condition = self.system.condition()
        self.stretch = Stretch()

    def step(self) -> bool:
        """Make one transition, and say whether the system failed in it."""
        stretch, before = self.stretch, self.condition
        stretch.ticks[before] += self.world.advance()
        self.condition = _, down, repairing, maintaining = self.system.condition()
        if (called := repairing + maintaining - before[2] - before[3]) > 0:
            stretch.visits += called
        failed = down and not before[1]
        stretch.failures += failed
        if not self.world.transitions % _CHECK_EVERY:
            self._task.check()
        return failed

    def watch(self, transitions: int) -> Stretch:
        self.stretch = Stretch()
        for _ in range(transitions):
            self.step()
        return self.stretch

    def leave(self, labels: Collection[str]) -> None:
        while self.condition[0] in labels:
            self.step()

    def cycle(self) -> tuple[int, bool]:
        """Run until all is as new again. Return the ticks to the first failure or to the end, and if one came."""
        began, failed_at = self.world.ticks, None
        while True:
            if self.step() and failed_at is None:
                failed_at = self.world.ticks
            if self.system.is_as_new():
                return (self.world.ticks - began, False) if failed_at is None else (failed_at - began, True)


def cycles(model: Model, task: Task) -> Observations:
    """Rows of whole regeneration cycles, from one run."""
    observer = Observer(model, own_stream(task), task)
    stretches, first_failure = [], np.zeros((_ROWS, 2))
    for row in first_failure:
        observer.stretch, ticks, failures = Stretch(), 0, 0
        end = observer.world.transitions + task.size / _ROWS
        while observer.world.transitions < end:
            length, failed = observer.cycle()
            ticks, failures = ticks + length, failures + failed
        row[:] = ticks * TICK, failures
        stretches.append(observer.stretch)
    return _observations(observer.world.transitions, stretches, first_failure)


def replications(model: Model, settling: int, transient: Collection[str], mtsf: bool, task: Task) -> Observations:
    """Rows from independent runs, each less its warm-up and any time in `transient` states.

    With `mtsf`, further runs each go on to their first failure: to cut one short would bias the mean.
    """
    rng, spent = own_stream(task), 0
    stretches = []
    while spent < task.size:
        discard, keep = replication(settling, task.size // _ROWS, rng)
        observer = Observer(model, rng, task)
        observer.leave(transient)
        observer.watch(discard)
        stretches.append(observer.watch(keep))
        spent += observer.world.transitions
    lives, allowance = [], spent // 4 if mtsf else 0
    while allowance > 0:
        observer = Observer(model, rng, task)
        while not observer.step():
            pass
        lives.append((observer.world.ticks * TICK, 1.0))
        spent += observer.world.transitions
        allowance -= observer.world.transitions + _COST_OF_A_START
    return _observations(spent, stretches, np.reshape(lives, (-1, 2)))


def _observations(transitions: int, stretches: Sequence[Stretch], first_failure: Floats) -> Observations:
    labels: dict[str, Floats] = defaultdict(lambda: np.zeros(len(stretches)))
    for row, stretch in enumerate(stretches):
        for (label, *_), ticks in stretch.ticks.items():
            labels[label][row] += ticks * TICK
    return Observations(transitions, np.array([stretch.row() for stretch in stretches]), dict(labels), first_failure)
