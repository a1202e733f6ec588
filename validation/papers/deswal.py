"""Deswal and Malik (2015): the formulas, Figures 2 to 4 and the trends."""

from collections.abc import Hashable, Iterator
from dataclasses import replace
from itertools import pairwise

from ...model import Weather
from ...model.laws import Exponential
from ...model.systems import Costs
from ..engines import ENGINES
from .charts import Chart, Curves, Line, values
from .deswal_formulas import Formula, Rates, formulas
from .evidence import NAMES, SOLVERS, Case, Solved, number, ours, trend
from .findings import DIFFERS, Finding, Paper, Statement

_BASE, _COSTS = Rates(), Costs(revenue=5000, repair=350, visit=100)
_CLEARING_RATES = (0.6, 0.9, 1.2, 1.5, 1.8, 2.1, 2.4)
# Each raises one rate above the base.
_VARIANTS = {
    "λ": ("main_failure", 0.4),
    "λ1": ("spare_failure", 0.6),
    "β": ("onset", 0.7),
    "α": ("main_repair", 2.5),
    "α1": ("spare_repair", 2.5),
}
# Each measure's place in the paper, and what we mend.
_FORMULAS = {
    "mtsf": ("MTSF (8)", "N1 has p13 μ1 for p13 μ3"),
    "availability": ("Availability (12)", ""),
    "busy_repair": ("Busy share (16)", "N3 leaves out the repair done after S3 → S5 and S9 → S6"),
    "visits": (
        "Visits (18)",
        "N4, with its undefined p77.10 read as p7,10 p10,7, departs from the solution of (17) in a sign and a factor; "
        "and (17) counts one return to an outage, however often the weather stops the repair",
    ),
    "profit": ("Profit", "it inherits the busy share and the visits"),
}
_READING = "We read p70 as g1*(β + λ), as the paper's own sum to one requires, and drop an unclosed bracket."

_SETTING = (
    "Our copy has neither the figures nor their parameter values, so these are ours: failure rates λ = {:g} and "
    "λ1 = {:g}, bad weather that starts at rate β = {:g} and clears at β1 = {:g}, repair rates α = {:g} and "
    'α1 = {:g}, and K0, K1, K2 = {:g}, {:g}, {:g}. The paper prints no numbers: "printed" is its formula at these '
    "values."
).format(*_BASE, _COSTS.revenue, _COSTS.repair, _COSTS.visit)


def _formulas(rates: Rates) -> dict[str, Formula]:
    found = formulas(rates)
    weighted = [(weight, found[measure]) for measure, weight in _COSTS.weights.items() if measure in found]
    return found | {"profit": Formula(*(sum(weight * both[k] for weight, both in weighted) for k in (0, 1)))}


def _curve(variant: str | None = None) -> list[Rates]:
    changed = dict([_VARIANTS[variant]] if variant else [])
    return [_BASE._replace(clearing=rate, **changed) for rate in _CLEARING_RATES]


def _model(rates: Rates) -> Weather:
    claims = [
        {"measure": measure, "value": f"{formula.printed:#.6g}", "source": _FORMULAS[measure][0]}
        for measure, formula in _formulas(rates).items()
    ]
    return Weather.read(
        {
            "name": "λ = {:g}, λ1 = {:g}, β = {:g}, β1 = {:g}, α = {:g}, α1 = {:g}".format(*rates),
            "main": {"failure_rate": rates.main_failure, "repair": Exponential(rate=rates.main_repair)},
            "spare": {"failure_rate": rates.spare_failure, "repair": Exponential(rate=rates.spare_repair)},
            "weather": {"onset_rate": rates.onset, "clearing_rate": rates.clearing},
            "costs": _COSTS,
            "claims": claims if rates == _BASE else [],
        }
    )


def cases() -> dict[Hashable, Case]:
    """Keyed by the rates, the headline first."""
    every = [_BASE, *(rates for variant in (None, *_VARIANTS) for rates in _curve(variant))]
    return {rates: Case(_model(rates), tuple(ENGINES) if rates == _BASE else SOLVERS) for rates in every}


def review(solved: Solved) -> Paper:
    findings = tuple(_finding(solved, measure) for measure in _FORMULAS)
    statements, charts = tuple(_trends(solved)), tuple(_charts(solved))
    return Paper("Deswal and Malik (2015)", _SETTING, findings, statements, charts, tuple(solved.values()))


def _finding(solved: Solved, measure: str) -> Finding:
    source, cause = _FORMULAS[measure]
    found = number(solved[_BASE], source)
    if not cause:
        literal = formulas(_BASE, misprinted_p70=True)[measure].printed
        return Finding(source, f"{_READING} With g* it would be {literal:.6f}.", (found,))
    every = [rates for rates in solved if isinstance(rates, Rates)]
    mended = sum(abs(_formulas(r)[measure].mended / ours(solved[r], measure).value - 1) < 1e-7 for r in every)
    if mended == len(every) and found.verdict == DIFFERS:
        found = replace(found, cause=cause)
    text = f"{cause[0].upper()}{cause[1:]}. Once mended, it gives our value for {mended} of {len(every)} sets of rates."
    return Finding(source, text, (found,))


def _trends(solved: Solved) -> Iterator[Statement]:
    def raised(symbol: str, measures: tuple[str, ...], words: str, direction: int) -> Statement:
        pairs = [(solved[low], solved[high]) for low, high in zip(_curve(), _curve(symbol), strict=True)]
        return trend(f"{words} with {symbol}.", pairs, measures, direction)

    steps = [(solved[low], solved[high]) for variant in (None, *_VARIANTS) for low, high in pairwise(_curve(variant))]
    yield trend("MTSF, availability and profit rise with β1.", steps, tuple(NAMES), +1)
    yield raised("α", tuple(NAMES), "All three rise", +1)
    for symbol in ("β", "λ", "λ1"):
        yield raised(symbol, tuple(NAMES), "All three fall", -1)
    yield raised("α1", ("availability", "profit"), "Availability and profit rise", +1)


def _charts(solved: Solved) -> Iterator[Chart]:
    def panel(measure: str, lines: list[Line]) -> Curves:
        return Curves("β1", NAMES.get(measure, measure), _CLEARING_RATES, tuple(lines))

    def curve(measure: str, variant: str | None = None) -> tuple[float, ...]:
        return values(ours(solved[rates], measure).value for rates in _curve(variant))

    for position, (measure, name) in enumerate(NAMES.items(), 2):
        lines = [Line(f"{symbol} = {rate}", curve(measure, symbol)) for symbol, (_, rate) in _VARIANTS.items()]
        caption = f"The {name} against the rate at which the weather clears, with one rate raised at a time."
        caption += " α1 has no effect on it, so that line hides the base." * (measure == "mtsf")
        yield Chart(f"Figure {position}", caption, (panel(measure, [Line("base", curve(measure)), *lines]),))
    panels = tuple(
        panel(m, [Line("base", curve(m), values(_formulas(rates)[m].printed for rates in _curve()))])
        for m in ("mtsf", "availability", "busy_repair", "visits")
    )
    yield Chart("Formulas (8) to (18)", "As printed, against the right values.", panels)
