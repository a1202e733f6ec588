"""The compiled kernel: walks on any state graph.

A transition depends on the one before it, and the processor would sit waiting for each. So the kernel moves
several independent walkers in turn, and chooses without branching wherever the choice is random. It keeps all
its state in arrays, and returns after a bounded amount of work or at an edge that is not charted.
"""

import numpy as np

from ..model import TIE
from ..model.laws import Floats
from .chart import NO_CLOCK, OUTSIDE, TO_INITIAL, Tables
from .compiled import STREAM, Record, Records, inlined, kernel, peek, uniform
from .samplers import draw, exponential, first_below

FINISHED, UNFINISHED = -1, -2  # a kernel returns one of these, or else the edge that it needs charted
UNDECIDED = -1

CLOCK = np.dtype([("remaining", "f8"), ("slack", "f8")])  # slack: how near it must be to another to tie
WALKER = np.dtype(
    [
        *STREAM,
        ("state", "u4"),
        ("renewal", "u4"),  # the state, if it was entered with fresh clocks
        ("event", "i8"),  # which of the state's events ends this stay, or UNDECIDED
        ("steps", "i8"),
        ("fewest", "i8"),  # it stops at the first end of a cycle after this many steps
        ("most", "i8"),  # or after this many, wherever it is
        ("failures", "i8"),
        ("visits", "i8"),
        ("cycles", "i8"),
        ("intact", "i8"),  # 1 until the first failure of the cycle
        ("first_failures", "i8"),
        ("time_intact", "f8"),
        ("time", "f8"),
    ],
    align=True,
)


@inlined
def next_clock(edges: Records, state: Record, clocks: Records) -> tuple[float, float]:
    """When the first running clock runs out, and the latest time that ties with it."""
    soonest = reach = np.inf
    edge = np.int64(state.clocks)
    while True:
        one, other = clocks[edges[np.uint64(edge)].clock], clocks[edges[np.uint64(edge + 1)].clock]
        soonest = min(soonest, min(one.remaining, other.remaining))
        reach = min(reach, min(one.remaining + one.slack, other.remaining + other.slack))
        edge += 2
        if edge == state.end:
            return soonest, reach


@inlined
def _run_down(clock: Record, elapsed: float, reach: float) -> bool:
    expired: bool = clock.remaining - clock.slack <= reach
    clock.remaining = (clock.remaining - elapsed) * (not expired)
    return expired


@inlined
def run_clocks(edges: Records, state: Record, clocks: Records, elapsed: float, reach: float, event: int) -> int:
    """Let time pass. Returns the edge of the first clock to run out within `reach`, or else `event`."""
    edge = np.int64(state.end)
    while True:
        edge -= 2
        event += (edge + 1 - event) * _run_down(clocks[edges[np.uint64(edge + 1)].clock], elapsed, reach)
        event += (edge - event) * _run_down(clocks[edges[np.uint64(edge)].clock], elapsed, reach)
        if edge == state.clocks:
            return event


@inlined
def wind(clock: Record, length: float) -> None:
    clock.remaining, clock.slack = length, TIE * length


@inlined
def _stay(tables: Tables, walker: Record, clocks: Records) -> float:
    """Decide which event ends the walker's stay in its state, and return how long that lasts."""
    state, edges = tables.states[walker.state], tables.edges
    wait = exponential(tables.parts, tables.numbers, walker) * state.mean_stay
    soonest, reach = next_clock(edges, state, clocks)
    event = np.int64(state.rates)
    if edges[state.rates].later:
        choice = uniform(walker)
        while choice < edges[np.uint64(event)].later:
            event += 1
    stay: float = min(wait, soonest)
    # A negative reach lets no clock run out.
    reach = reach if wait >= soonest else -1.0
    walker.event = run_clocks(edges, state, clocks, stay, reach, event) - state.rates
    walker.steps += 1
    return stay


@inlined
def _outcome(tables: Tables, walker: Record) -> int:
    """The edge that the walker's event takes. If that is not charted, asking again gives the same answer."""
    edges = tables.edges
    edge = np.uint32(tables.states[walker.state].rates + walker.event)
    if edges[edge].beyond:
        choice = peek(walker)
        while choice < edges[edge].beyond:
            edge = edges[edge].other
        if edges[edge].target != OUTSIDE:
            uniform(walker)
    return edge


@inlined
def _enter(tables: Tables, walker: Record, clocks: Records, edge: Record) -> None:
    walker.state, walker.renewal, walker.event = edge.target, edge.renewal, UNDECIDED
    position = edge.fresh
    while True:  # an empty list winds the clock that never runs out, which is cheaper than a branch
        clock = tables.lists[position]
        wind(clocks[clock], draw(tables.first_part[clock], tables.parts, tables.numbers, walker))
        position = np.uint32(position + 1)
        if tables.lists[position] == NO_CLOCK:
            return


@kernel
def walk(
    tables: Tables, walkers: Records, clocks: Records, times: Floats, home: int, restart: bool, rounds: int
) -> int:
    """Move each walker until it has done its steps, adding to `times` the time that it spends in each kind of state.

    A cycle ends on entering `home` with fresh clocks. With `restart` it also ends at a failure, and the next
    begins in the initial state.
    """
    for _ in range(rounds):
        moved = False
        for number in range(np.uint32(len(walkers))):
            walker = walkers[number]
            if walker.event == UNDECIDED:
                if walker.steps >= walker.most:
                    continue
                stay = _stay(tables, walker, clocks[number])
                times[number, tables.states[walker.state].kind] += stay
                walker.time_intact += stay * walker.intact
            moved = True
            taken = _outcome(tables, walker)
            edge = tables.edges[taken]
            if edge.target == OUTSIDE:
                return np.int64(taken)
            _enter(tables, walker, clocks[number], edge)
            failure = np.int64(edge.failure)
            ended = np.int64(edge.renewal == home) | (failure & np.int64(restart))
            walker.failures += failure
            walker.visits += edge.visits
            walker.cycles += ended
            walker.first_failures += failure & walker.intact
            walker.intact = (walker.intact & ~failure) | ended
            if walker.steps >= walker.fewest and ended:
                walker.most = walker.steps
            elif restart and ended:
                walker.state, walker.event = OUTSIDE, TO_INITIAL
        if not moved:
            return FINISHED
    return UNFINISHED


@kernel
def follow(
    tables: Tables,
    walker: Record,
    clocks: Records,
    moments: Floats,
    horizon: float,
    down_changes: Records,
    histories: Floats,
    rounds: int,
) -> int:
    """Follow one history after another from the initial state, each past `horizon` and the falling `moments`.

    Each fills a row of `histories` with its first failure's time and its downtime within the horizon. The running
    sum of `down_changes` counts the histories that are down at each moment. The last moment must be negative.
    """
    for _ in range(rounds):
        history = histories[walker.cycles]
        if walker.event == UNDECIDED:
            start = walker.time
            walker.time += _stay(tables, walker, clocks)
            if tables.states[walker.state].down:
                history[0] = min(history[0], start)
                history[1] += min(walker.time, horizon) - min(start, horizon)
                down_changes[first_below(moments, 0, len(moments), walker.time)] += 1
                down_changes[first_below(moments, 0, len(moments), start)] -= 1
            if walker.time > max(moments[0], horizon):
                walker.cycles += 1
                walker.state, walker.event, walker.time = OUTSIDE, TO_INITIAL, 0.0
                if walker.steps >= walker.fewest:
                    return FINISHED
        taken = _outcome(tables, walker)
        if tables.edges[taken].target == OUTSIDE:
            return np.int64(taken)
        _enter(tables, walker, clocks, tables.edges[taken])
    return UNFINISHED
