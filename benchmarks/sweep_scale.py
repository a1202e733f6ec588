"""A sweep's time against its number of points, on one core and on two."""

import time

import standby
from standby.bundled import example


def seconds(points, jobs):
    started = time.perf_counter()
    found = standby.sweep(example("weather"), {"main.failure_rate": f"0.1:1:{points}"}, jobs=jobs)
    assert found.converged
    assert len(found.to_frame()) == points
    return time.perf_counter() - started


if __name__ == "__main__":
    seconds(10, 1)
    for jobs in (1, 2):
        small, large = seconds(1000, jobs), seconds(10_000, jobs)
        print(f"jobs={jobs}: 1,000 points {small:.2f} s, 10,000 points {large:.2f} s, ratio {large / small:.1f}")
