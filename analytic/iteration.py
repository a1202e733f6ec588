"""The balance of a chain too large to eliminate, with a proof of its accuracy that does not trust the iteration.

Fix the flow through one state. The other flows f solve f A = b, where the inverse of A has no negative entry.
So any y with y A ≥ |f A - b| bounds the error of f entry by entry, however small the entry.
"""

from collections.abc import Callable

import numpy as np
from scipy.sparse import csr_array, diags_array, eye_array, tril, triu
from scipy.sparse.linalg import LinearOperator, gcrotmk, splu

from ..model.laws import Floats
from .limits import NEGLIGIBLE, ROUNDING, Budget

_LEAST_FLOW = 1e-285
_ROUNDS = 12


def iterate(rates: csr_array, budget: Budget) -> tuple[Floats, float] | None:
    """As `gth.balance`, for a chain whose states all recur. None if no bound could be proved."""
    outflow = rates.sum(axis=1)
    inflow = csr_array((diags_array(1 / outflow) @ rates).T)
    flows = _rough(inflow, budget)
    root = int(flows.argmax())
    # Rounding in the rates, and in the sums that check the balance, as a share of the flow through a state.
    noise = ROUNDING * (np.diff(inflow.indptr) + np.diff(rates.indptr) + 16)
    free = np.arange(len(flows)) != root
    inflow = csr_array(diags_array(free.astype(float)) @ inflow)
    sweep = _Sweep(inflow)

    def correction(residual: Floats, accuracy: float) -> Floats:
        """Krylov iteration on relative changes, so that a rare state counts as much as a common one."""

        def apply(change: Floats) -> Floats:
            budget.check()
            step = sweep(change * flows)
            return (step - inflow @ step) / flows

        operator = LinearOperator(inflow.shape, apply, dtype=float)
        return sweep(gcrotmk(operator, residual / flows, rtol=accuracy, maxiter=8, m=20, k=10)[0] * flows)

    for _ in range(_ROUNDS):
        residual = np.where(free & (flows > 1e10 * _LEAST_FLOW), inflow @ flows - flows, 0.0)
        if (np.abs(residual) <= noise * flows).all():
            break
        flows = np.maximum(flows + correction(residual, 1e-7), np.maximum(flows / 1e3, _LEAST_FLOW))
    doubt = free * (np.abs(inflow @ flows - flows) + noise * flows)
    bound = np.zeros_like(flows)
    for _ in range(_ROUNDS):
        explained = bound - inflow @ bound
        if (explained - noise * np.abs(bound) >= doubt).all():
            shares = flows / outflow
            error = bound / outflow / np.maximum(shares, 1e-30 * NEGLIGIBLE * shares.sum())
            return shares / shares.sum(), float(error.max())
        bound += correction(1.5 * doubt - explained, 0.1 / len(flows) ** 0.5)
    return None


def _rough(inflow: csr_array, budget: Budget) -> Floats:
    """The order of magnitude of every flow, by Gauss-Seidel sweeps, which never subtract."""
    sweep, flows = _Sweep(inflow), np.full(inflow.shape[0], _LEAST_FLOW)
    flows[0] = 1
    for _ in range(200):
        budget.check()
        last, flows = flows, sweep.backward(sweep.lower @ sweep.forward(sweep.upper @ flows + flows / 16))
        flows = np.maximum(flows / flows.max(), _LEAST_FLOW)
        if np.abs(np.log(flows / last)).max() < 0.02:
            break
    return flows


class _Sweep:
    """Symmetric Gauss-Seidel: a rough inverse of the identity less `inflow`."""

    def __init__(self, inflow: csr_array) -> None:
        self.lower, self.upper = tril(inflow, format="csr"), triu(inflow, format="csr")
        self.forward, self.backward = _substitution(self.lower), _substitution(self.upper)

    def __call__(self, residual: Floats) -> Floats:
        return self.backward(self.forward(residual))


def _substitution(triangle: csr_array) -> Callable[[Floats], Floats]:
    """A triangle is its own factorisation, so long as nothing is reordered."""
    matrix = (eye_array(triangle.shape[0]) - triangle).tocsc()
    return splu(matrix, "NATURAL", diag_pivot_thresh=0, relax=1, panel_size=1, options={"SymmetricMode": True}).solve
