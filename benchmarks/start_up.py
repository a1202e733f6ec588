"""Whole-process time of the command, against importing the library that it cannot do without."""

import statistics
import subprocess
import sys
import time
from pathlib import Path

CASES = Path(__file__).parent.parent / "tests" / "cases"
STANDBY = str(Path(sys.executable).with_name("standby"))


def seconds(command):
    started = time.perf_counter()
    subprocess.run(command, check=True, capture_output=True)
    return time.perf_counter() - started


def compare(arguments, library):
    ours, theirs = [STANDBY, *arguments], [sys.executable, "-c", f"import {library}"]
    seconds(ours)
    own, base = map(statistics.median, zip(*((seconds(ours), seconds(theirs)) for _ in range(11)), strict=True))
    shown = " ".join(Path(argument).name for argument in arguments)
    print(f"{own / base:.2f} x import {library} ({1000 * own:.0f} ms): standby {shown}")


if __name__ == "__main__":
    compare(["--help"], "numpy")
    for engine, names in (
        ("analytic", ("priority-exponential", "weather-general", "plant-storms")),
        ("pde", ("priority-weibull-2-2", "priority-lognormal", "weather-general")),
    ):
        for name in names:
            compare(["solve", str(CASES / f"{name}.toml"), "--engine", engine], "scipy.linalg")
