"""A frozen `scipy.stats` distribution as a time law."""

import math
import warnings
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, at_key, shown, suggestion
from ..quantities import plain, quantity
from .base import Continuous, Floats, Law, floats
from .bounded import Observed, Triangular, Uniform
from .compound import Mixture, shifted
from .gamma import Gamma
from .unbounded import InverseGaussian, Lognormal, Pareto, Weibull

_MOST_ATOMS = 1_000_000
# No time follows these, and their moments alone can take minutes.
_TEST_STATISTICS = ("kstwo", "ksone", "studentized_range", "levy_stable")


def from_scipy(frozen: Any) -> Law:
    """The same law in our terms: one of our families where there is one, since those have closed forms."""
    family = frozen.dist
    names = [*(family.shapes or "").replace(",", " ").split(), "loc", "scale"]
    given = {"loc": 0.0, "scale": 1.0} | dict(zip(names, frozen.args, strict=False)) | frozen.kwds
    with np.errstate(all="ignore"):
        start, mean = frozen.support()[0], frozen.mean()
    if np.ndim(mean) or not start >= 0:
        raise InputError(f"scipy's {family.name} must be one valid law on [0, inf), but it starts at {start}")
    if not math.isfinite(mean):
        raise InputError(f"scipy's {family.name} has an infinite mean with these parameters")
    if hasattr(frozen, "pmf"):
        return _discrete(frozen)
    loc, scale = float(given["loc"]), float(given["scale"])
    if hasattr(family, "_hbins"):  # rv_histogram, whose density jumps at every edge
        bins = pairwise(loc + scale * family._hbins)
        return Mixture((float(frozen.cdf(high) - frozen.cdf(low)), Uniform(low=low, high=high)) for low, high in bins)
    # A user's own subclass may borrow a name, so only scipy's classes are translated.
    match family.name if type(family).__module__.startswith("scipy.") else None:
        case "expon" | "gamma" | "erlang":
            return shifted(Gamma(shape=given.get("a", 1), scale=scale), loc)
        case "weibull_min":
            return shifted(Weibull(shape=given["c"], scale=scale), loc)
        case "lognorm":
            return shifted(Lognormal(mu=math.log(scale), sigma=given["s"]), loc)
        case "invgauss":
            return shifted(InverseGaussian(mean=given["mu"] * scale, sd=given["mu"] ** 1.5 * scale), loc)
        case "pareto" if loc >= 0:
            return shifted(Pareto(shape=given["b"], scale=scale), loc)
        case "uniform":
            return Uniform(low=loc, high=loc + scale)
        case "triang":
            return Triangular(low=loc, mode=loc + given["c"] * scale, high=loc + scale)
    return ScipyLaw(family, {name: float(given[name]) for name in names})


def named_scipy_law(name: object, parameters: Mapping[str, object]) -> Law:
    """The law that `ScipyLaw.document` stands for."""
    from scipy import stats

    families = {key: value for key, value in vars(stats).items() if isinstance(value, stats.rv_continuous)}
    for slow in _TEST_STATISTICS:
        families.pop(slow, None)
    if not isinstance(name, str) or name not in families:
        raise InputError(f"scipy.stats has no usable distribution {shown(name)}. {suggestion(name, families)}")
    return _frozen(families[name], parameters)


def _frozen(family: Any, parameters: Mapping[str, object]) -> Law:
    numbers = {}
    for name, value in parameters.items():
        with at_key(name):
            numbers[name] = quantity(value)
    try:
        with warnings.catch_warnings(action="error"):
            frozen = family(**numbers)
    except Warning as problem:
        raise InputError(f"scipy's {family.name} objects to these parameters: {problem}") from None
    except TypeError:
        raise InputError(
            f"scipy's {family.name} takes ({family.shapes or ''}) with loc and scale, got ({', '.join(numbers)})"
        ) from None
    return from_scipy(frozen)


def _discrete(frozen: Any) -> Law:
    name, (first, last) = frozen.dist.name, frozen.support()
    if hasattr(frozen.dist, "xk"):
        return Observed(frozen.dist.xk + (first - frozen.dist.xk[0]), weights=frozen.dist.pk, source=name)
    count = 64
    while first + count < last and frozen.sf(first + count) > 1e-18:
        count *= 2
        if count > _MOST_ATOMS:
            raise InputError(f"scipy's {name} spreads over more than {_MOST_ATOMS:,} values")
    times = first + np.arange(count + 1)
    return Observed(times, weights=frozen.pmf(times), source=f"scipy's {name}")


class ScipyLaw(Continuous):
    """A continuous distribution that is none of our own families."""

    def __init__(self, family: Any, parameters: Mapping[str, float]) -> None:
        self._family, self._given = family, dict(parameters)
        self._frozen = family(**parameters)
        with np.errstate(all="ignore"):
            self.mean, variance = float(self._frozen.mean()), float(self._frozen.var())
        self.variance = variance if variance >= 0 else math.inf
        self.knots = tuple(float(end) for end in self._frozen.support())

    def _call(self, method: str, values: ArrayLike) -> Floats:
        with np.errstate(all="ignore"):
            return floats(getattr(self._frozen, method)(values))

    def sf(self, t: ArrayLike) -> Floats:
        return self._call("sf", t)

    def cdf(self, t: ArrayLike) -> Floats:
        return self._call("cdf", t)

    def pdf(self, t: ArrayLike) -> Floats:
        return self._call("pdf", t)

    def ppf(self, p: ArrayLike) -> Floats:
        return self._call("ppf", p)

    def isf(self, p: ArrayLike) -> Floats:
        return self._call("isf", p)

    def sample(self, rng: np.random.Generator, size: int) -> Floats:
        return floats(self._frozen.rvs(size=size, random_state=rng))

    @property
    def parameters(self) -> Mapping[str, float]:
        return dict(self._given)

    def _changed(self, changes: Mapping[str, object]) -> Law:
        return _frozen(self._family, {**self._given, **changes})

    def scaled(self, factor: float) -> Law:
        return self._changed({name: self._given[name] * factor for name in ("loc", "scale")})

    def document(self) -> Any:
        return {"scipy": self._family.name, "parameters": dict(self._given)}

    def __str__(self) -> str:
        listed = ", ".join(f"{name}={plain(value)}" for name, value in self._given.items())
        return f"scipy's {self._family.name}({listed})"
