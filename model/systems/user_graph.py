"""A system that its user gives directly as states and transitions."""

import math
import re
from collections import Counter
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from functools import cached_property, partial

from ..errors import InputError, at_key, shown, suggestion
from ..expressions import NAME, evaluate
from ..graph import Clocks, Dynamics, Event, State
from ..keys import by_name, listed, text
from ..laws import Law, read_law
from ..quantities import NUMBER, UNIT_SPELLINGS, probability, quantity
from .base import Model, Table, key, rate, rate_or_zero
from .graph_checks import check_structure

_WITH_UNIT = re.compile(rf"\s*{NUMBER}\s*(?:/|per\s)\s*([a-zA-Z]+)\s*")


def _name(value: object) -> str:
    """States are often numbered, and 3 means the same state as "3"."""
    return text(str(value) if type(value) is int and abs(value) < 10**18 else value)


def _expression(value: object) -> float | str:
    return value if isinstance(value, str) else quantity(value)


@dataclass(frozen=True, kw_only=True)
class Edge(Table):
    """One row of `transitions`."""

    alternatives = (("rate", "on"),)

    from_: str = key(_name)
    to: str = key(_name)
    rate: float | str | None = key(_expression, None)
    on: str | None = key(text, None)
    probability: float | str | None = key(_expression, None)


@dataclass(frozen=True, kw_only=True)
class Busy(Table):
    """The states in which a crew works. A state listed twice has two crews at work."""

    repair: tuple[str, ...] = key(listed(_name), ())
    maintenance: tuple[str, ...] = key(listed(_name), ())


@dataclass(frozen=True, kw_only=True)
class Graph(Model):
    """States, rates and timed activities. Activities that complete together do so in the order listed."""

    kind = "graph"

    initial: str = key(_name)
    down: tuple[str, ...] = key(listed(_name))
    parameters: Mapping[str, float] = key(by_name(partial(quantity, dimension=None)), {})
    activities: Mapping[str, Law] = key(by_name(read_law), {})
    paused: Mapping[str, tuple[str, ...]] = key(by_name(listed(_name)), {})
    busy: Busy | None = key(Busy.read, None)
    transitions: tuple[Edge, ...] = key(listed(Edge.read))

    @cached_property
    def edges(self) -> tuple[tuple[str, str, str | None, float], ...]:
        """Each transition as (from, to, activity, size): a probability on an activity, or else a rate."""
        edges = []
        shares: dict[tuple[str, str], list[float]] = {}
        for position, edge in enumerate(self.transitions):
            with at_key("transitions", str(position), "probability"):
                size = 1.0 if edge.probability is None else probability(self._number(edge.probability))
            if edge.on is not None or edge.probability is not None:
                trigger = f"on {shown(edge.on)}" if edge.on else f"at rate {shown(edge.rate)}"
                shares.setdefault((edge.from_, trigger), []).append(size)
            if edge.rate is not None:
                with at_key("transitions", str(position), "rate"):
                    # Arithmetic may switch a transition off, as 1 - coverage does. A plain zero is a mistake.
                    switched = isinstance(edge.rate, str) and not re.fullmatch(NUMBER, edge.rate.strip())
                    size *= (rate_or_zero if switched else rate)(self._number(edge.rate))
            if size:
                edges.append((edge.from_, edge.to, edge.on, size))
        for (source, trigger), sizes in shares.items():
            if abs(math.fsum(sizes) - 1) > 1e-9:
                raise InputError(
                    f"the probabilities from {shown(source)} {trigger} sum to {math.fsum(sizes):.10g}, not 1",
                    ("transitions",),
                )
        return tuple(edges)

    def _number(self, value: float | str) -> float | str:
        """Arithmetic is worked out. A rate with a unit, such as "2/year", is left for its reader."""
        if not isinstance(value, str):
            return value
        with_unit = _WITH_UNIT.fullmatch(value[:200])
        if with_unit and with_unit[1] not in self.parameters and with_unit[1].lower() in UNIT_SPELLINGS:
            return value
        return evaluate(value, self.parameters)

    def _check(self) -> None:
        if self.interrupted_repair != "restart":
            raise InputError("a graph resumes an activity by listing it under [paused]", ("interrupted_repair",))
        for name in self.parameters:
            if not re.fullmatch(NAME, name):
                raise InputError(f"{shown(name)} must be letters, digits and underscores", ("parameters",))
        states = dict.fromkeys(name for edge in self.transitions for name in (edge.from_, edge.to))
        _known("state", [self.initial], states, "initial")
        _known("state", self.down, states, "down")
        _known("activity", [edge.on for edge in self.transitions if edge.on], self.activities, "transitions")
        _known("activity", self.paused, self.activities, "paused")
        for kind, listed_states in self.busy.items_given().items() if self.busy else ():
            _known("state", listed_states, states, "busy", kind)
        running = {(edge.on, edge.from_) for edge in self.transitions}
        for name in self.activities.keys() - {edge.on for edge in self.transitions}:
            raise InputError("no transition is on this activity", ("activities", name))
        for name, listed_states in self.paused.items():
            _known("state", listed_states, states, "paused", name)
            for state in listed_states:
                if (name, state) in running:
                    raise InputError(f"it is paused in {shown(state)} but also runs there", ("paused", name))
        instant = {name for name, law in self.activities.items() if not law.mean}
        written = [(edge.from_, edge.to) for edge in self.transitions]
        check_structure(list(states), self.initial, set(self.down), written, [e[:3] for e in self.edges], instant)

    def dynamics(self, *, work_clocks: bool = False) -> Dynamics:
        return _Rules(self, work_clocks)

    def _work(self) -> tuple[str, ...]:
        return tuple(self.busy.items_given()) if self.busy else ()


def _known(what: str, names: Iterable[str], known: Mapping[str, object], *where: str) -> None:
    for name in names:
        if name not in known:
            raise InputError(f"unknown {what} {shown(name)}. {suggestion(name, known)}", where)


class _Rules:
    def __init__(self, model: Graph, work_clocks: bool) -> None:
        clocks = Clocks()
        self.activities, self.initial = clocks.activities, model.initial
        timed = {name: clocks.add(name, law, None, keep=work_clocks) for name, law in model.activities.items()}
        self.exits: dict[str, list[Event]] = {}
        branches: dict[tuple[str, str], list[tuple[float, str]]] = {}
        for source, target, on, size in model.edges:
            if on is None:
                self.exits.setdefault(source, []).append(Event(size, None, [(1.0, target)]))
            else:
                branches.setdefault((source, on), []).append((size, target))
        for (source, on), targets in branches.items():
            total = math.fsum(size for size, _ in targets)
            outcomes = [(size / total, target) for size, target in targets]
            self.exits.setdefault(source, []).append(timed[on]._replace(cause=outcomes))
        self.paused: dict[str, set[int]] = {}
        for name, states in model.paused.items():
            if (activity := timed[name].activity) is not None:
                for state in states:
                    self.paused.setdefault(state, set()).add(activity)
        busy = model.busy or Busy()
        self.down, self.repairing, self.maintaining = (
            set(model.down),
            Counter(busy.repair),
            Counter(busy.maintenance),
        )

    def state(self, key: str) -> State:
        paused = frozenset(self.paused.get(key, ()))
        return State(key, key in self.down, self.repairing[key], self.maintaining[key], paused)

    def events(self, key: str) -> list[Event]:
        return self.exits[key]

    def outcomes(self, key: str, event: Event) -> list[tuple[float, str]]:
        return list(event.cause)
