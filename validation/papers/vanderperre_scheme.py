"""What Vanderperre and Makhanov (2005) report of their own finite-difference scheme.

These figures belong to the scheme, not to the system, so no second engine can confirm them.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise

import numpy as np

from ...model import Estimate, Priority
from ...model.laws import Exponential, Floats, Weibull
from ...model.systems import Claim
from ...pde.paper import solve_fixed
from .charts import Chart, Curves, Line, over_repair_times, values
from .evidence import printed, statement
from .findings import DIFFERS, MATCHES, NOT_KNOWN, Finding, Number, Statement

# Remarks 5.1 do not give λ and λs. We chose these because the errors quoted there hold for them.
EXPONENTIAL_RATES = (1.0, 0.25)
_TRIAL_RATES = (1.0, 0.1)
_QUOTED_ERROR, _REQUIRED_ERROR = 2.5e-2, 1e-3
_LENGTHS, _STEPS = (0.4, 1, 1.5, 2, 4, 6, 10, 50), (20, 30, 40, 60, 80, 100)
# The iteration settles far closer than this.
_ITERATION_ERROR = 1e-8


def system(main_rate: float, spare_rate: float, main_shape: int, spare_shape: int, *claims: Claim) -> Priority:
    def unit(rate: float, shape: int) -> dict[str, object]:
        return {"failure_rate": rate, "repair": Exponential(rate=1) if shape == 1 else Weibull(shape=shape, scale=1)}

    name = f"λ = {main_rate:g}, λs = {spare_rate:g}, β1 = {main_shape}, β2 = {spare_shape}"
    units = {"main": unit(main_rate, main_shape), "spare": unit(spare_rate, spare_shape)}
    return Priority.read({"name": name, "claims": claims, **units})


def exact_heights(lam: float, lam_s: float) -> tuple[float, float, float]:
    """lB, lC and lD of Remarks 5.1, as printed."""
    total = lam_s + lam + 2
    return lam * (lam + 2) / total, lam_s * lam / total, lam_s * (lam + 1) * lam / total


def after_two_passes(lam: float, lam_s: float) -> float:
    """(3.1) for β1 = β2 = 2, by rectangle sums, after (5.1)-(5.3) have run twice from zero with Δ = 6/41."""
    grid, delta = np.linspace(0, 6, 42, retstep=True)
    r, backwards = 2 * grid * np.exp(-(grid**2)), range(len(grid) - 1, -1, -1)
    b, c, d = np.zeros(len(grid) + 1), np.zeros(len(grid) + 1), np.zeros((len(grid) + 1, len(grid) + 1))
    for _ in range(2):
        for i in backwards:
            for j in backwards:
                d[i, j] = (d[i, j + 1] + d[i + 1, j] + delta * (lam_s * b[i] * r[j] + lam * c[j] * r[i])) / 2
        for i in backwards:
            b[i] = (b[i + 1] / delta + d[i, 0] + lam * r[i]) / (lam_s + 1 / delta)
            c[i] = (c[i + 1] / delta + d[0, i]) / (lam + 1 / delta)
        b, c = lam * np.array([b, c]) / (b[0] + c[0])
    up = 1 + delta * (b.sum() + c.sum())
    return float(up / (up + delta**2 * d.sum()))


def convergence(limit: Estimate) -> Statement:
    """`limit` is the availability at λ = λs = 1 and β1 = β2 = 2."""
    found = [solve_fixed(system(1, 1, 2, 2), 6, steps).availability for steps in (80, 160, 320)]
    orders = [np.log2(abs((coarse - limit.value) / (fine - limit.value))) for coarse, fine in pairwise(found)]
    listed = ", ".join(f"{value:.4f}" for value in found)
    return statement(
        "The scheme (5.1)-(5.3) solves the equations, to first order.",
        [bool(abs(order - 1) < 0.1) for order in orders],
        f"at λ = λs = 1 and L = 6, N = 80, 160, 320 give {listed}, against {limit.value:.4f}",
    )


class ExponentialStudy:
    """Remarks 5.1: the scheme against the exact solution."""

    def __init__(self) -> None:
        self.largest = {length: [_largest(length, steps) for steps in _STEPS] for length in (*_LENGTHS, 30)}
        self.spread = {length: _errors(length, 40, EXPONENTIAL_RATES)[2] for length in (1.5, 3, 6)}

    def statements(self) -> Iterator[Statement]:
        short = [self.largest[length] for length in _LENGTHS[:4]]
        yield statement(
            "If L is too small, a finer Δ does not reduce the error (Figure 5.1).",
            [errors[-1] >= errors[0] for errors in short],
            "for each L up to 2, N = 100 against N = 20",
        )
        far, other = min(self.largest[30]), _largest(30, 100, _TRIAL_RATES)
        yield statement(
            "For N from 20 to 100, the error is above 2.5e-2 with L = 30, and below it with L = 4.",
            [far > _QUOTED_ERROR > max(self.largest[4])],
            f"at least {far:.4f} and at most {max(self.largest[4]):.4f}, at rates that we chose to fit, as the paper "
            f"gives none; with λs = {_TRIAL_RATES[1]}, L = 30 reaches {other:.4f}",
        )
        options = [_largest(*grid) for grid in ((4, 15), (6, 22), (10, 38))]
        yield statement(
            "The error is below 2.5e-2 for (L, N) = (4, 15), (6, 22) and (10, 38).",
            [error < _QUOTED_ERROR for error in options],
            f"{', '.join(f'{error:.4f}' for error in options)}, at the same chosen rates",
        )
        origin, corner = ([float(errors[at, at]) for errors in self.spread.values()] for at in (0, -1))
        yield statement(
            "εD can grow near the origin as L grows, but is smaller at large x and y (Figure 5.2).",
            [any(a < b for a, b in pairwise(origin)), *(far < near for far, near in zip(corner, origin, strict=True))],
            f"for L = 1.5, 3, 6 it is {_listed(origin)} at the origin, and {_listed(corner)} at (L, L)",
        )

    def charts(self) -> Iterator[Chart]:
        lines = tuple(Line(f"L = {length}", values(self.largest[length])) for length in _LENGTHS)
        caption = "The scheme's largest error for exponential repair, with our λ = {:g} and λs = {:g}."
        curves = Curves("N", "εM", values(_STEPS), lines, logarithmic=True)
        yield Chart("Figure 5.1", caption.format(*EXPONENTIAL_RATES), (curves,))
        panels = tuple(
            over_repair_times(f"εD, L = {length}", grid := np.linspace(0, length, len(errors)), grid, errors)
            for length, errors in self.spread.items()
        )
        yield Chart("Figure 5.2", "Where the error in φD lies, for the same rates and our N = 40.", panels)


def _listed(errors: Iterable[float]) -> str:
    return ", ".join(f"{error:.1e}".replace("e-0", "e-") for error in errors)


def _errors(length: float, steps: int, rates: tuple[float, float]) -> list[Floats]:
    """In φB, φC and φD."""
    found, (b, c, d) = solve_fixed(system(*rates, 1, 1), length, steps), exact_heights(*rates)
    decay = np.exp(-found.grid)
    return [abs(found.phi_b - b * decay), abs(found.phi_c - c * decay), abs(found.phi_d - d * np.outer(decay, decay))]


def _largest(length: float, steps: int, rates: tuple[float, float] = EXPONENTIAL_RATES) -> float:
    """εM of (5.4)."""
    return float(max(errors.max() for errors in _errors(length, steps, rates)))


class Trial:
    """A row of Table 7.1 or 7.2: how φ has changed since L was half as long, or N half as large."""

    def __init__(self, quantity: str, row: tuple[str, ...]) -> None:
        model, length, steps = system(*_TRIAL_RATES, 2, 3), float(row[0]), int(row[1])
        old = solve_fixed(model, length / 2 if quantity == "ε1" else length, steps // 2)
        new = solve_fixed(model, length, steps)
        shared = slice(len(old.grid)) if quantity == "ε1" else slice(None, None, 2)
        change = abs(new.phi_d[shared, shared] - old.phi_d)
        others = max(abs(new.phi_b[shared] - old.phi_b).max(), abs(new.phi_c[shared] - old.phi_c).max())
        self.in_any = float(max(change.max(), others))
        self.surface = over_repair_times(f"{quantity}, L = {row[0]}, N = {steps}", old.grid, old.grid, change)
        # The paper draws these errors over x and y, so they are read as changes in φD.
        value, allowed = float(change.max()), Claim.read({"measure": "availability", "value": row[2]}).allowed_error
        ours = Estimate(value, value - _ITERATION_ERROR, value + _ITERATION_ERROR)
        verdict, cause = (MATCHES, None) if abs(value - float(row[2])) <= allowed else (DIFFERS, NOT_KNOWN)
        place = f"L = {row[0]}, N = {steps}"
        self.number = Number(quantity, place, "", row[2], allowed, ours, verdict, ("paper's scheme",), cause)


class Trials:
    """Section 7: the search for L and Δ."""

    def __init__(self) -> None:
        self.tables = {
            table: [Trial(quantity, row) for row in printed("vanderperre", table)]
            for table, quantity in (("Table 7.1", "ε1"), ("Table 7.2", "ε2"))
        }

    def findings(self) -> Iterator[Finding]:
        for table, trials in self.tables.items():
            text = (
                f"The largest change in φD is {_listed(t.number.ours.value for t in trials)}, against the printed "
                f"{', '.join(t.number.printed for t in trials)}. The paper does not say which φ it compares: over all "
                f"three, the change is {_listed(t.in_any for t in trials)}."
            )
            yield Finding(table, text, tuple(trial.number for trial in trials))

    def statement(self) -> Statement:
        last = [trials[-1] for trials in self.tables.values()]
        return statement(
            "L = 6 and N = 320 bring ε1 and ε2 below 1e-3.",
            [trial.number.ours.high < _REQUIRED_ERROR for trial in last],
            f"in φD only; over all three φ, ε2 is {_listed([last[1].in_any])}",
        )

    def charts(self) -> Iterator[Chart]:
        lengths, steps = self.tables.values()
        caption = "The change in φD when L doubles, for λ = 1, λs = 0.1, β1 = 2 and β2 = 3."
        yield Chart("Figure 7.1", caption, tuple(trial.surface for trial in lengths))
        yield Chart("Figure 7.2", "The change in φD when N doubles.", tuple(trial.surface for trial in steps[1:]))
