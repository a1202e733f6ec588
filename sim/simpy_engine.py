"""The SimPy engine: slow, but written from the physical story, so that it catches a wrong state graph."""

import math
from contextlib import ExitStack
from dataclasses import replace
from functools import partial

import numpy as np

from ..model import Graph, Model, Result, Settings
from ..model.processes import local_processes
from .estimators import FAILURES, Method, estimate
from .runs import Run
from .simpy_batches import Observer, cycles, own_stream, replications
from .simpy_clocks import World
from .simpy_graph import transient_states, ways_back
from .warm_up import settling_time

_BATCH_SIZES = (2_000, 50_000)
_STRETCHES = 256
_FIRST_PILOT = 2_048
_LONGEST_PILOT = 2**17
_FEWEST_RENEWALS = 8
_FEWEST_FAILURES = 3
_WEAKER = (
    "A graph has no physical story, so SimPy follows the same graph as the other engines. This check is weaker: "
    "it can catch a wrong solver, but not a wrong graph."
)
_UNSETTLED = (
    "The trial run was too short to show that the system had forgotten its start, so the long-run figures may be "
    "biased by more than their intervals show."
)
_ADVICE = "SimPy is slow, and sees rare failures only by chance: the compiled simulator (sim) is far quicker."


def solve(model: Model, settings: Settings) -> Result:
    with ExitStack() as stack:
        if settings.executor is None and settings.jobs > 1:
            # Threads would only take turns.
            settings = replace(settings, executor=stack.enter_context(local_processes(settings.jobs)))
        run = Run(settings)
        return estimate("simpy", model, run, partial(_choose, model, run), _BATCH_SIZES)


def _choose(model: Model, run: Run) -> Method:
    """Regeneration cycles if a trial run is often as new again, and otherwise independent replications."""
    task = run.pilot()
    pilot = Observer(model, own_stream(task), task)
    transient = transient_states(model) if isinstance(model, Graph) else frozenset()
    notes = (_WEAKER,) if isinstance(model, Graph) else ()
    detours = ways_back(model) if isinstance(model, Graph) else {}
    method = partial(Method, stay=_longest_stay(model, pilot.world), notes=notes, advice=(_ADVICE,), detours=detours)
    pilot.leave(transient)
    pilot.watch(_FIRST_PILOT)  # A system may be as new only while it is young.
    renewals = 0
    for _ in range(_FIRST_PILOT):
        pilot.step()
        renewals += pilot.system.is_as_new()
    if renewals >= _FEWEST_RENEWALS:
        return method("regeneration cycles", partial(cycles, model), spent=pilot.world.transitions)

    spent, length = pilot.world.transitions, _FIRST_PILOT
    longest = min(_LONGEST_PILOT, (run.settings.max_transitions or math.inf) / 4)
    while True:
        pilot = Observer(model, own_stream(run.pilot()), task)
        pilot.leave(transient)
        settling, failures = _settling(pilot, length)
        spent += pilot.world.transitions
        if settling is not None or 4 * length > longest:
            break
        length *= 4
    return method(
        "independent replications after a warm-up",
        partial(replications, model, settling or length // 8, transient, failures > 0),
        spent=spent,
        notes=notes if failures else (*notes, "The trial run saw no failure, so the MTSF was not simulated."),
        doubts=() if settling else (_UNSETTLED,),
    )


def _settling(pilot: Observer, length: int) -> tuple[int | None, int]:
    """The transitions to discard, or None if `length` of them cannot tell; and the failures seen.

    The measures may look steady while a spare that seldom runs is still young. So the warm-up also outlasts the
    longest-lived clock, and the trial must see failures, which call on every spare.
    """
    size, rows, oldest = length // _STRETCHES, [], 0
    for _ in range(_STRETCHES):
        rows.append(pilot.watch(size).row())
        oldest = max(oldest, pilot.world.oldest_clock())
    trace = np.array(rows)
    stretches, failures = settling_time(trace), int(trace[:, FAILURES].sum())
    if stretches is None or failures < _FEWEST_FAILURES or 4 * oldest > length:
        return None, failures
    return max(stretches * size, 2 * oldest), failures


def _longest_stay(model: Model, world: World) -> float:
    """The largest mean length of a time that is under way at a random instant, E[T²] / E[T]."""
    laws, stays = world.laws, []
    if isinstance(model, Graph):
        laws = list(model.activities.values())
        stays = [2 / rate for _, _, activity, rate in model.edges if activity is None]
    return max(stays + [law.mean + law.variance / law.mean for law in laws if law.mean])
