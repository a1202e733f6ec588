"""Faults in the shape of a user's graph, each of which leaves it without a long-run availability."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from graphlib import CycleError, TopologicalSorter

from ..errors import InputError, shown


def check_structure(
    states: Sequence[str],
    initial: str,
    down: Collection[str],
    written: Sequence[tuple[str, str]],
    edges: Sequence[tuple[str, str, str | None]],
    instant: Collection[str],
) -> None:
    """`written` are all the transitions, and `edges` (from, to, activity) those whose size is not zero. `instant`
    names the activities that take no time."""
    if not down:
        raise InputError("there is no down state: list at least one", ("down",))
    if initial in down:
        raise InputError(f"the system must start up, but {shown(initial)} is a down state", ("initial",))
    reached = _reach(initial, _neighbours(states, written))
    if unreachable := [state for state in states if state not in reached]:
        raise _fault(f"unreachable from the initial state {shown(initial)}: {_names(unreachable)}")
    forward = _neighbours(states, ((source, target) for source, target, _ in edges))
    reached = _reach(initial, forward)
    backward = _neighbours(states, ((target, source) for source, target, _ in edges if source in reached))
    _check_traps([state for state in states if state in reached], down, forward, backward)
    _check_instant_loops([(source, target) for source, target, on in edges if on in instant])


def _check_traps(
    states: Sequence[str],
    down: Collection[str],
    forward: Mapping[str, list[str]],
    backward: Mapping[str, list[str]],
) -> None:
    """Every state must lead to one and the same closed set of states, with both up and down ones in it."""
    # The last state to start a backward search lies in a closed set: nothing found earlier leads on from it.
    seen: set[str] = set()
    for state in states:
        if state not in seen:
            last = state
            seen |= _reach(state, backward, seen)
    closed, leading_there = _reach(last, forward), _reach(last, backward)
    names = _names(state for state in states if state in closed)
    if len(closed) == 1:
        raise _fault(f"{names} is a trap: no transition with a rate or probability above zero leaves it")
    if len(leading_there) < len(states):
        others = _names(state for state in states if state not in leading_there)
        raise _fault(f"{names} form a trap that is never left, and never reached from {others}")
    if all(state in down for state in closed):
        raise _fault(f"{names} form a trap: once there, the system is down for good")
    if not any(state in down for state in closed):
        raise _fault(f"{names} form a trap: once there, the system can reach no down state")


def _check_instant_loops(edges: Iterable[tuple[str, str]]) -> None:
    order: TopologicalSorter[str] = TopologicalSorter()
    for source, target in edges:
        order.add(target, source)
    try:
        order.prepare()
    except CycleError as error:
        raise _fault(f"the loop through {_names(error.args[1][1:])} takes no time") from None


def _neighbours(states: Iterable[str], pairs: Iterable[tuple[str, str]]) -> dict[str, list[str]]:
    found: dict[str, list[str]] = {state: [] for state in states}
    for one, other in pairs:
        found[one].append(other)
    return found


def _reach(start: str, neighbours: Mapping[str, list[str]], barred: Collection[str] = ()) -> set[str]:
    found, pending = {start}, [start]
    while pending:
        for state in neighbours[pending.pop()]:
            if state not in found and state not in barred:
                found.add(state)
                pending.append(state)
    return found


def _names(states: Iterable[str]) -> str:
    names = [shown(state) for state in states]
    return ", ".join(names[:8]) + (f" and {len(names) - 8} more" if len(names) > 8 else "")


def _fault(problem: str) -> InputError:
    return InputError(problem, ("transitions",))
