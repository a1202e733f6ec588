"""How far a run's figures could be moved by times too rare for it to have drawn.

If one repair in a million takes a year, a shorter run shows no trace of that in its variance. The laws do, so they
set a floor under its standard errors.
"""

import math
from typing import NamedTuple

import numpy as np

from ..model import Law, Model
from ..model.laws import Floats

_DRAWS = 2.0  # A run may well lack a tail from which it expects only this many draws.
_MULTIPLES = np.geomspace(1e15, 1e-2, 400)  # of the mean
_WORK = ("repair", "maintenance", "bad_spell")


class _Tail(NamedTuple):
    """A law in cells, longest first: a time within each cell, its chance, and the chance of that or longer."""

    mean: float
    is_work: bool
    times: Floats
    chances: Floats
    beyond: Floats

    def share_of_mean(self, chance: float, weights: Floats | float = 1.0) -> float:
        """Of the longest times, which have this `chance` in all."""
        totals = np.cumsum(self.chances * self.times * weights) / self.mean
        return float(np.interp(chance, np.append(0.0, self.beyond), np.append(0.0, totals)))


def _tail(law: Law, is_work: bool) -> _Tail:
    edges = law.mean * _MULTIPLES
    chances = np.diff(law.sf(edges))
    kept = chances > 0
    return _Tail(law.mean, is_work, np.sqrt(edges[1:] * edges[:-1])[kept], chances[kept], np.cumsum(chances[kept]))


class Tails:
    def __init__(self, model: Model) -> None:
        # No floor makes up for an infinite variance, which has a warning of its own.
        self._tails = [
            _tail(law, key.endswith(_WORK))
            for key, law in model.laws.items()
            if law.constant_rate is None and 0 < law.variance < math.inf
        ]

    def floors(self, time: float, work: float, down: float, failures: float) -> tuple[float, float]:
        """The least relative standard error of any figure, and of down time, after a run with these totals.

        Each law is taken to fill all the time, or all the work, which overstates its effect. Within a long job the
        system fails about as often as in any work, and then stays down to the end of it.
        """
        general = of_down_time = 0.0
        for tail in self._tails:
            filled = work if tail.is_work and work else time
            chance = min(1.0, _DRAWS * tail.mean / filled) if filled else 1.0
            share = min(tail.share_of_mean(chance), 0.999)
            general = max(general, share / (1 - share))
            if tail.is_work and down:
                spent_down = np.minimum(1, tail.times * failures / filled / 2)
                of_down_time = max(of_down_time, tail.share_of_mean(chance, spent_down) * filled / down)
        return general, max(general, of_down_time)
