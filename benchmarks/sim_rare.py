"""The transitions that the compiled simulator needs for ±1% on unavailability and MTSF, as failures grow rarer.

The target is 20 million. Each model's failure rate is set so that a solver gives the unavailability in the heading.
"""

from scipy.optimize import brentq

import standby

LEVELS = (1e-4, 1e-6, 1e-8, 1e-10, 1e-12)
LONG_TAILED = "lognormal(mean=8, sd=16)"


def unit(rate, repair=LONG_TAILED, **keys):
    return {"failure_rate": rate, "repair": repair, **keys}


MODELS = {
    "priority": lambda rate: standby.Priority(main=unit(rate), spare=unit(rate, "weibull(shape=0.5, scale=6)")),
    "weather": lambda rate: standby.Weather(
        main=unit(rate), spare=unit(rate), weather={"onset_rate": 0.01, "clearing_rate": 0.05}
    ),
    "three pumps": lambda rate: standby.Plant(units=[unit(rate, count=3)]),
    "start failures": lambda rate: standby.Plant(needed=2, units=[unit(rate, count=4, start_failure=0.02)]),
}


def exact(model):
    return standby.solve(model).measures


def row(build, level):
    power = brentq(lambda x: exact(build(10**x))["unavailability"].value / level - 1, -13, -2, xtol=1e-3)
    model = build(10**power)
    found, truth = standby.solve(model, "sim", seed=1), exact(model)
    assert found.converged
    names = ("unavailability", "mtsf")
    width = max(found.measures[name].half_width / truth[name].value for name in names)
    score = max(
        abs(found.measures[name].value - truth[name].value) / found.measures[name].standard_error for name in names
    )
    return f"{found.transitions / 1e6:5.1f}M ±{width:.1%} z={score:.1f}"


if __name__ == "__main__":
    print(" " * 16, *(f"{level:<19.0e}" for level in LEVELS))
    for name, build in MODELS.items():
        print(f"{name:16}", *(f"{row(build, level):19}" for level in LEVELS), flush=True)
