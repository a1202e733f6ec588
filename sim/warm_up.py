"""How long a run takes to forget its start, for models that do not regenerate often enough.

Each row is then an independent replication from the initial state, without its warm-up.
"""

import numpy as np

from ..model.laws import Floats

_SAFETY = 4
_KEPT_PER_WARM_UP = 8


def settling_time(trace: Floats) -> int | None:
    """How many stretches to discard, or None if the pilot is too short to tell and should be made longer.

    `trace` has a row for each of a few hundred consecutive stretches of one pilot run, with equal numbers of
    transitions, and a column for each thing measured. The answer is a multiple of the longest memory of any
    column: the lag at which its autocorrelation dies out. A drift from the start shows as a long memory too.
    """
    stretches = len(trace)
    # Ranks keep one long repair from hiding the pattern. Rounding keeps noise in the last digit from making one.
    rounded = np.round(trace / np.maximum(np.abs(trace).max(axis=0), 1e-300), 9)
    memory = 1
    for column in rounded.T:
        ordered = np.sort(column)
        ranks = np.searchsorted(ordered, column) + np.searchsorted(ordered, column, side="right") - float(stretches)
        if ranks.any():
            correlation = np.correlate(ranks, ranks, "full")[stretches - 1 :] / (ranks @ ranks)
            memory = max(memory, int(np.argmax(correlation < 2 / np.sqrt(stretches))))
    return _SAFETY * memory if 8 * _SAFETY * memory <= stretches else None


def replication(settling: int, size: int, rng: np.random.Generator) -> tuple[int, int]:
    """The transitions to discard and then to keep, in a replication that should take about `size`.

    The warm-up is at least `settling` transitions, and grows with the batches, so that any bias shrinks as the
    precision rises. Its length is random so that a periodic model is not always entered at the same phase.
    """
    least = max(settling, size // (2 * _KEPT_PER_WARM_UP), 1)
    return least + int(rng.integers(least)), max(size - least * 3 // 2, _KEPT_PER_WARM_UP * least)
