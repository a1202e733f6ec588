"""Realistic mistakes, each planted in one engine. The tests try each once; `benchmarks/power.py` many times."""

from collections.abc import Callable
from dataclasses import replace
from typing import NamedTuple

from standby.model import Graph, Plant, with_values
from standby.model.laws import Exponential
from standby.validation.engines import ENGINES, run
from standby.validation.harness import validate_model
from support import case


def unchanged(value):
    return value


class Fault(NamedTuple):
    """`engine` solves `misread(model)` in place of the model, and returns `distort(result)`."""

    name: str
    case: str
    engine: str
    misread: Callable = unchanged
    distort: Callable = unchanged

    def verdict(self, settings):
        def runner(engine, model, own):
            if engine == self.engine:
                return self.distort(run(engine, self.misread(model), own))
            return run(engine, model, own)

        # SimPy is slow, and is left out where two other engines can answer.
        with_simpy = self.engine == "simpy" or self.case == "priority-weibull-lives"
        engines = [engine for engine in ENGINES if engine != "simpy" or with_simpy]
        return validate_model(case(self.case), settings, runner=runner, engines=engines)[0].verdict


def setting(**values):
    return lambda model: with_values(model, {key.replace("__", "."): value for key, value in values.items()})


def rewired(edit):
    """The model's own graph, as a user's graph, after `edit` has changed its keys."""

    def misread(model):
        graph = model.graph()
        names, activities = graph.names, [activity.name for activity in graph.activities]
        keys = {
            "initial": names[0],
            "down": [name for name, state in zip(names, graph.states, strict=True) if state.down],
            "activities": {activity.name: activity.law for activity in graph.activities},
            "paused": {
                activity: [name for name, state in zip(names, graph.states, strict=True) if number in state.paused]
                for number, activity in enumerate(activities)
            },
            "transitions": [
                {"from": names[t.source], "to": names[t.target]}
                | ({"rate": t.rate} if t.activity is None else {"on": activities[t.activity]})
                for t in graph.transitions
            ],
        }
        edit(keys)
        return Graph(**keys)

    return misread


def ages_in_standby(keys):
    keys["paused"]["spare life"] = []
    keys["transitions"].append({"from": "all fit", "to": "spare out", "on": "spare life"})


def scaling(name, factor):
    def distort(result):
        old = result.measures[name]
        ends = {end: getattr(old, end) * factor for end in ("value", "low", "high")}
        return replace(result, measures={**result.measures, name: replace(old, **ends)})

    return distort


def exponential_repairs(model):
    return with_values(model, {key: Exponential(mean=law.mean) for key, law in model.laws.items()})


def one_crew(model):
    return Plant(units=model.as_plant().units, crews=1)


FAULTS = [
    Fault("swapped failure rates", "priority-erlang", "pde", setting(main__failure_rate=0.6, spare__failure_rate=0.8)),
    Fault("resume for restart", "weather-erlang-restart", "sim", setting(interrupted_repair="resume")),
    Fault("restart for resume", "maintenance-erlang-resume", "simpy", setting(interrupted_repair="restart")),
    Fault("a spare that ages in standby", "priority-weibull-lives", "sim", rewired(ages_in_standby)),
    Fault("a spare that forgets its age", "priority-weibull-lives", "sim", rewired(lambda keys: keys.pop("paused"))),
    Fault("a weather delay counted twice", "weather-general", "analytic", setting(weather__clearing_rate=0.6)),
    Fault(
        "a down state labelled up",
        "maintenance-general",
        "sim",
        rewired(lambda keys: keys["down"].remove("S8 failed, repair going on")),
    ),
    Fault("shape and scale swapped", "weather-general", "sim", setting(main__repair="weibull(shape=0.6, scale=2)")),
    Fault("one crew for two", "priority-erlang", "simpy", one_crew),
    Fault("failures to start ignored", "plant-2-of-3", "simpy", setting(units__unit1__start_failure=0)),
    # With identical units this leaves availability exactly as it is.
    Fault("exponential for Weibull repair", "priority-weibull-2-2", "sim", exponential_repairs),
    Fault("3% bias in unavailability", "priority-erlang", "pde", distort=scaling("unavailability", 1.03)),
    Fault("3% bias in unavailability", "weather-general", "sim", distort=scaling("unavailability", 1.03)),
    Fault("3% bias in unavailability", "priority-erlang", "simpy", distort=scaling("unavailability", 0.97)),
    Fault("3% bias, simulators only", "priority-weibull-lives", "sim", distort=scaling("unavailability", 1.03)),
    Fault("3% bias at eleven nines", "plant-rare", "sim", distort=scaling("unavailability", 0.97)),
    # The papers' printed figures over the right ones.
    Fault(
        "Table 7.3 of Vanderperre and Makhanov",
        "priority-weibull-2-2",
        "pde",
        distort=scaling("availability", 0.7145 / 0.827682),
    ),
    Fault("the MTSF of Deswal and Malik", "weather-exponential", "pde", distort=scaling("mtsf", 15.2871 / 15.4487)),
    Fault(
        "the busy share of Deswal and Malik",
        "weather-exponential",
        "analytic",
        distort=scaling("busy_repair", 0.141554 / 0.155434),
    ),
    Fault(
        "the availability of Nandal et al.",
        "maintenance-exponential",
        "pde",
        distort=scaling("availability", 0.961356 / 0.962787),
    ),
]
