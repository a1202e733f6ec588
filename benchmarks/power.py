"""How often validation catches each planted fault, and how often it cries wolf over correct engines.

python benchmarks/power.py [SEEDS PER FAULT] [CORRECT RUNS]
"""

import sys
from collections import Counter
from concurrent.futures import ProcessPoolExecutor
from functools import cache
from pathlib import Path

sys.path.insert(0, str(Path(__file__).parent.parent / "tests"))

from planted_faults import FAULTS

from standby.model import Settings
from standby.validation.engines import SIMULATORS, run
from standby.validation.harness import validate_model
from support import EXPECTED, case

SIMPY_SHARE = 20  # SimPy joins one correct run in this many, at a coarser precision


def with_fault(job):
    number, seed = job
    return FAULTS[number].verdict(Settings(seed=seed))


@cache
def solver_result(engine, model):
    return run(engine, model, Settings())


def runner(engine, model, settings):
    return run(engine, model, settings) if engine in SIMULATORS else solver_result(engine, model)


def correct(seed):
    with_simpy = seed % SIMPY_SHARE == 0
    names = [name for name in EXPECTED if with_simpy or name != "priority-weibull-lives"]
    model = case(names[(seed // SIMPY_SHARE if with_simpy else seed) % len(names)])
    settings = Settings(seed=seed, precision=0.04) if with_simpy else Settings(seed=seed)
    engines = ("analytic", "pde", "sim", "simpy")[: 3 + with_simpy]
    outcome, _ = validate_model(model, settings, runner=runner, engines=engines)
    if outcome.verdict != "agree":
        print(f"  seed {seed}, {model.name}: {[pair.reason for pair in outcome.pairs]}", flush=True)
    return outcome.verdict, bool(outcome.notes)


def main(seeds=20, runs=5000):
    with ProcessPoolExecutor() as pool:
        for number, fault in enumerate(FAULTS if seeds else ()):
            caught = list(pool.map(with_fault, [(number, seed) for seed in range(seeds)])).count("disagree")
            print(f"{caught:3} of {seeds} caught: {fault.name} ({fault.engine}, {fault.case})", flush=True)
        outcomes = list(pool.map(correct, range(runs), chunksize=20))
    print(f"correct engines, {runs:,} runs: {dict(Counter(verdict for verdict, _ in outcomes))}")
    print(f"a simulator was run again in {sum(again for _, again in outcomes):,}")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
