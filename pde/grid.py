"""The grid of one clock's remaining time, and how it is graded and refined."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache

import numpy as np

from ..model.laws import Floats, Law
from .quadrature import Quadrature, legendre

_FEWEST_TERMS, _MOST_TERMS = 3, 10
_SHRINK = 1.4  # of the cells from one level to the next, where the law is rough
_PROBES = np.linspace(0, 1, 20)
_CHUNK = 100_000


@dataclass(frozen=True)
class Grid:
    """A measure on the grid is given by its first Legendre moments in each cell; the very first is the mass.

    `fresh[cell, term]` is the law of a newly drawn time. Cells of one width share their equations: a cell's
    width is `widths[kinds[cell]]`. `error` is a relative error that refining the grid will not reveal.
    """

    edges: Floats
    widths: Floats
    kinds: np.typing.NDArray[np.intp]
    fresh: Floats
    error: float = 0.0

    @property
    def cells(self) -> int:
        return len(self.kinds)

    @property
    def terms(self) -> int:
        return int(self.fresh.shape[1])

    def density(self, moments: Floats, times: Floats) -> Floats:
        """The piecewise polynomial that has these moments."""
        cell, place = _locate(self.edges, times)
        scaled = moments.reshape(self.fresh.shape) * (2 * np.arange(self.terms) + 1) / np.diff(self.edges)[:, None]
        values = np.sum(scaled[cell].T * legendre(place, self.terms), axis=0)
        return np.where(times <= self.edges[-1], values, 0.0)


# Stands in for the clocks that a state lacks, so that every state has two.
NO_CLOCK = Grid(np.array([0.0, 1.0]), np.ones(1), np.zeros(1, np.intp), np.ones((1, 1)))


def _locate(edges: Floats, times: Floats) -> tuple[np.typing.NDArray[np.intp], Floats]:
    """Each time's cell, and its place there from -1 to 1. A time past the end is put at the end."""
    cell = np.searchsorted(edges[1:-1], times)
    return cell, np.minimum(2 * (times - edges[cell]) / np.diff(edges)[cell] - 1, 1.0)


def project(quadrature: Quadrature, widths: Sequence[float], terms: int, error: float = 0.0) -> Grid:
    """The law on cells of these widths. Past the last cell each polynomial goes on as a straight line,
    which keeps the mass and the mean of the tail."""
    edges, degree = np.append(0.0, np.cumsum(widths)), np.arange(terms)
    fresh = np.zeros((len(widths), terms))
    for all_times, all_weights in quadrature.points(edges):
        for first in range(0, len(all_times), _CHUNK):
            times, weights = all_times[first : first + _CHUNK], all_weights[first : first + _CHUNK]
            cell, place = _locate(edges, times)
            starts = np.flatnonzero(np.diff(cell, prepend=-1))
            np.add.at(fresh, cell[starts], np.add.reduceat(legendre(place, terms) * weights, starts, axis=1).T)
            fresh[-1] += degree * (degree + 1) * (np.maximum(times - edges[-1], 0) @ weights) / widths[-1]
    distinct, kinds = np.unique(widths, return_inverse=True)
    return Grid(edges, distinct, kinds, fresh / fresh[:, 0].sum(), error + quadrature.error)


@cache
def _misfit() -> Floats:
    """The matrix from values at the probes to what a polynomial of low degree leaves of them."""
    basis = legendre(2 * _PROBES - 1, 7)
    return np.eye(len(_PROBES)) - basis.T @ np.linalg.solve(basis @ basis.T, basis)


class Grading:
    """Makes ever finer grids for one clock.

    Cells grow geometrically from zero, so that any spread of time scales costs only its logarithm. Each level
    raises the degree, which is all that a smooth law needs; shrinks the cells up to any jump or corner of the
    law; and reaches further into both ends.

    `rates` are the total rates of the states that hold the clock, and `slowest` is the least rate in the model.
    `partners` are the laws that it is held with; it is `racing` if it can start together with one of them.
    """

    def __init__(
        self, law: Law, partners: Sequence[Law], rates: Sequence[float], slowest: float, *, racing: bool
    ) -> None:
        self._quadrature, self._mean = Quadrature(law), law.mean
        means = [law.mean, *(partner.mean for partner in partners)]
        self._shortest = min(means + [2 / rate for rate in rates if rate])
        self._top = max(
            shift + (part.knots[-1] if hasattr(part, "knots") else part.times[-1]) for _, shift, part in law.parts()
        )
        times = self._times = self._probe_times(law, racing)

        def roughness(start: Floats) -> Floats:
            survival = law.sf(start[:, None] + np.outer(times - start, _PROBES))
            return np.asarray(np.abs(survival @ _misfit()).max(axis=1))

        # A sharp feature has to keep its shape all the way down to zero, so no cell below it may be wider.
        widest = 0.5 * times * (roughness(times / 2) * times / law.mean + 1e-300) ** -0.25
        self._widest = np.minimum.accumulate(widest[::-1])[::-1]
        weight = 1.0 if racing else np.minimum(times / self._shortest, 1)
        self._head_error = np.maximum.accumulate(roughness(0 * times) ** 2 * weight)
        # Rare failures weigh a long time by its higher powers, until it outlasts everything else in the model.
        horizon = max(*means, 1 / slowest)
        outlasted = horizon / times + sum(times * partner.sf(times) / partner.mean for partner in partners)
        tail = law.sf(times) * np.maximum(times / law.mean, 1) * np.clip(times, law.mean, horizon) ** 2 / law.mean**2
        self._tail_error = np.maximum.accumulate((tail * np.minimum(outlasted, 1))[::-1])[::-1]

    def _probe_times(self, law: Law, racing: bool) -> Floats:
        """Times half an octave apart, over all that a grid may span: further out, rounding swamps the cells."""
        first, last = math.log2(self._shortest) - (100 if racing else 40), math.log2(self._shortest * 1e13)
        times = 2.0 ** np.arange(first + 0.2, max(last, math.log2(self._mean) + 4), 0.5)
        late = int(np.sum(times < self._mean))
        early = int(np.sum(law.cdf(times[:late]) - law.cdf(0.0) < 1e-9))
        late += int(np.cumprod(law.sf(times[late:]) > 1e-40).sum())
        return times[max(early - 2, 0) : late + 2]

    def grid(self, level: int, tolerance: float) -> Grid:
        allowed = max(1e-3 / 20**level, 1e-4 * tolerance)
        times, last = self._times, len(self._times) - 1
        head = max(int(np.sum(self._head_error <= allowed)) - 1, 0)
        tail = min(int(np.sum(self._tail_error > allowed)), last)
        end = min(times[tail], self._top)
        unseen = sum(e for e in (self._head_error[head], self._tail_error[tail]) if e > allowed)
        body_end = times[min(int(np.sum(self._tail_error > 1e-3)), last)]
        terms = min(_FEWEST_TERMS + level, _MOST_TERMS)
        growth = _SHRINK ** (terms - _FEWEST_TERMS - level)
        widest = self._widest / _SHRINK**level
        # Widths are the narrowest rough cell times powers of two, so that few are distinct.
        unit = min(widest[np.searchsorted(times, self._mean)], self._mean)
        widths: list[float] = []
        reached, width = 0.0, min(times[head], self._shortest) * growth
        while reached < end * (1 - 1e-9):
            width = min(width, widest[min(np.searchsorted(times, reached), last)])
            widths.append(min(unit * 2.0 ** math.floor(math.log2(width / unit) + 1e-9), end - reached))
            reached += widths[-1]
            width = reached * growth * (1 if self._mean / 16 < reached < body_end else 3)
        return project(self._quadrature, widths, terms, unseen)
