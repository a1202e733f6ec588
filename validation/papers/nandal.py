"""Nandal, Malik and Sureria (2013): Tables 1 to 3 and the trends."""

from collections.abc import Hashable, Iterator
from itertools import pairwise, product

from ...model import Maintenance
from ...model.laws import Exponential
from ...model.systems.maintenance import LABELS
from ..engines import ENGINES
from .charts import Chart, Curves, Line, values
from .evidence import NAMES, SOLVERS, Case, Solved, number, ours, printed, trend
from .findings import Finding, Number, Paper, Statement
from .nandal_formulas import COSTS, Rates, mtsf, rival

_TABLES = {"Table 1": "mtsf", "Table 2": "availability", "Table 3": "profit"}
_DUE_RATES = range(5, 55, 5)
_CHANGES: dict[str, dict[str, float]] = {
    "base": {},
    "λ = 0.16": {"failure": 0.16},
    "λ1 = 0.20": {"degradation": 0.2},
    "θ = 2.6": {"repair": 2.6},
    "β = 3.7": {"maintenance": 3.7},
}
_COLUMNS = {name: [Rates(due, **changed) for due in _DUE_RATES] for name, changed in _CHANGES.items()}
_BASE = _COLUMNS["base"]
_COMPARED = [column[row] for column in _COLUMNS.values() for row in (0, -1)]

_SETTING = (
    "A good unit fails at rate λ = 0.13 or degrades at λ1 = 0.17. A degraded unit fails at λ2 = 0.21 or falls due "
    "for maintenance at α0. Repair has rate θ = 2.1 and maintenance β = 2.7. Each column after the base raises one "
    "rate. Our copy lacks the state diagram, which we rebuilt from the transition probabilities. The paper "
    "does not describe the system without priorities that its conclusion speaks of. In ours, a degraded unit runs "
    "until it stops, and the crew takes jobs in the order they come."
)


def cases() -> dict[Hashable, Case]:
    """Keyed by the rates, the headline first. A rival's key also says whether a good unit runs first."""
    found: dict[Hashable, Case] = {}
    for j, column in enumerate(_COLUMNS.values()):
        for i, rates in enumerate(column):
            unit = {
                "failure_rate": rates.failure,
                "degradation_rate": rates.degradation,
                "degraded_failure_rate": rates.degraded_failure,
                "maintenance_rate": rates.due,
                "repair": Exponential(rate=rates.repair),
                "maintenance": Exponential(rate=rates.maintenance),
            }
            claims = [{"measure": m, "value": printed("nandal", t)[i][j], "source": t} for t, m in _TABLES.items()]
            model = Maintenance.read({"name": str(rates), "unit": unit, "costs": COSTS, "claims": claims})
            found[rates] = Case(model, SOLVERS if found else tuple(ENGINES))
    for rates, good_unit_first in product(_COMPARED, (False, True)):
        found[rates, good_unit_first] = Case(rival(rates, good_unit_first=good_unit_first), SOLVERS)
    return found


def review(solved: Solved) -> Paper:
    first, second, third = (_cells(solved, table) for table in _TABLES)
    return Paper(
        "Nandal, Malik and Sureria (2013)",
        _SETTING,
        (_mtsf(first), _availability(solved, second), _profit(solved, third, second)),
        tuple(_trends(solved)),
        tuple(map(_chart, _TABLES, (first, second, third))),
        tuple(solved.values()),
    )


def _cells(solved: Solved, table: str) -> dict[Rates, Number]:
    return {
        rates: number(solved[rates], table, f"α0 = {rates.due}", name)
        for name, column in _COLUMNS.items()
        for rates in column
    }


def _mtsf(cells: dict[Rates, Number]) -> Finding:
    cause = "N1 lacks p61, and has λ1 λ2 for λ λ2"
    numbers = tuple(cell.traced(cause, mtsf(rates, with_p61=False, with_slip=True)) for rates, cell in cells.items())
    short = [1 - float(cell.printed) / cell.ours.value for cell in numbers]
    text = (
        f"The printed MTSF is {min(short):.0%} to {max(short):.0%} too low. N1 lacks a factor p61, which alone makes "
        f"the first cell {mtsf(_BASE[0], with_p61=False, with_slip=False):.4f}. With λ1 λ2 for λ λ2 in the same "
        f"bracket as well, it gives the printed digits in {sum(cell.cause == cause for cell in numbers)} cells."
    )
    return Finding("Table 1", text, numbers)


def _availability(solved: Solved, cells: dict[Rates, Number]) -> Finding:
    cause, numbers = "up-time in S7 and S10 is left out", []
    for rates, cell in cells.items():
        shares = solved[rates].results[0].states
        numbers.append(cell.traced(cause, cell.ours.value - shares[LABELS[7]].value - shares[LABELS[10]].value))
    gaps = [cell.ours.value - float(cell.printed) for cell in numbers]
    text = (
        f"The printed availability is {min(gaps):.4f} to {max(gaps):.4f} too low. Leaving out the up-time in S7 and "
        f"S10 gives the printed digits in {sum(cell.cause == cause for cell in numbers)} cells."
    )
    return Finding("Table 2", text, tuple(numbers))


def _profit(solved: Solved, cells: dict[Rates, Number], availability: dict[Rates, Number]) -> Finding:
    ends = (_BASE[0], _BASE[-1])
    implied = [COSTS.revenue * float(availability[rates].printed) - float(cells[rates].printed) for rates in ends]
    right = [COSTS.revenue * ours(solved[r], "availability").value - ours(solved[r], "profit").value for r in ends]
    gaps = [cell.ours.value - float(cell.printed) for cell in cells.values()]
    text = (
        f"The printed profit is {min(gaps):.1f} to {max(gaps):.1f} too low, partly through Table 2. The rest is in the "
        f"crew's costs: from α0 = 5 to 50 the base column implies {implied[0]:.1f} to {implied[1]:.1f}, where ours go "
        f"from {right[0]:.1f} to {right[1]:.1f}."
    )
    return Finding("Table 3", text, tuple(cells.values()))


def _trends(solved: Solved) -> Iterator[Statement]:
    steps = [(solved[low], solved[high]) for column in _COLUMNS.values() for low, high in pairwise(column)]
    text = 'MTSF, availability and profit fall with α0 (the paper\'s "maximum operation time", which is a rate).'
    yield trend(text, steps, tuple(NAMES), -1)
    for name, direction in zip(list(_COLUMNS)[1:], (-1, -1, +1, +1), strict=True):
        pairs = [(solved[low], solved[high]) for low, high in zip(_BASE, _COLUMNS[name], strict=True)]
        text = f"All three {'rise' if direction > 0 else 'fall'} with {name.split()[0]}."
        yield trend(text, pairs, tuple(NAMES), direction)
    neither, one = ([(solved[rates, first], solved[rates]) for rates in _COMPARED] for first in (False, True))
    reading = "against our reading of a system with neither"
    yield trend(f"The two priorities together raise profit ({reading}).", neither, ["profit"], +1)
    yield trend("Maintenance before repair, taken alone, raises profit.", one, ["profit"], +1)
    yield trend("Maintenance before repair has no effect on MTSF.", one, ["mtsf"], 0)
    yield trend(f"The two priorities together have no effect on MTSF ({reading}).", neither, ["mtsf"], 0)


def _chart(table: str, cells: dict[Rates, Number]) -> Chart:
    lines = tuple(
        Line(name, values(cells[r].ours.value for r in column), values(float(cells[r].printed) for r in column))
        for name, column in _COLUMNS.items()
    )
    name = NAMES[_TABLES[table]]
    curves = Curves("α0", name, values(_DUE_RATES), lines)
    return Chart(table, f"The {name} against the rate at which a degraded unit falls due.", (curves,))
