"""From the engines' results to a verdict on a printed number or a stated trend."""

import tomllib
from collections.abc import Hashable, Iterable, Mapping, Sequence
from functools import cache
from importlib.resources import files
from typing import NamedTuple, TypeAlias

from ...model import Estimate, Model
from ..claims import CONFIRMED, REFUTED
from ..comparison import DISAGREE, INCONCLUSIVE
from ..verdicts import ModelValidation
from .findings import DIFFERS, FAILS, HOLDS, MATCHES, NOT_KNOWN, Number, Statement

SOLVERS = ("analytic", "pde")
# The measures that both regenerative-point papers study.
NAMES = {"mtsf": "MTSF", "availability": "availability", "profit": "profit"}


class Case(NamedTuple):
    """A model, with what the paper says of it as claims. The first of `engines` is a solver."""

    model: Model
    engines: tuple[str, ...]


Solved: TypeAlias = Mapping[Hashable, ModelValidation]


@cache
def printed(paper: str, table: str) -> tuple[tuple[str, ...], ...]:
    document = tomllib.loads((files(__package__) / "printed.toml").read_text("utf-8"))
    return tuple(tuple(row.split()) for row in document[paper][table])


def ours(check: ModelValidation, measure: str) -> Estimate:
    return check.results[0].measures[measure]


def number(check: ModelValidation, source: str, row: str = "", column: str = "") -> Number:
    """The claim from `source`. One engine's word is not enough to correct a paper, or to vouch for it."""
    claim = next(claim for claim in check.claims if claim.source == source)
    decided = claim.verdict if len(claim.engines) >= 2 else INCONCLUSIVE
    verdict = {CONFIRMED: MATCHES, REFUTED: DIFFERS}.get(decided, INCONCLUSIVE)
    cause = NOT_KNOWN if verdict == DIFFERS else None
    estimate = ours(check, claim.measure)
    return Number(claim.measure, row, column, claim.written, claim.tolerance, estimate, verdict, claim.engines, cause)


def statement(text: str, outcomes: Iterable[bool | None], evidence: str) -> Statement:
    """It fails with one counterexample. None is a test that the error bounds leave open."""
    found = set(outcomes)
    return Statement(text, FAILS if False in found else HOLDS if found == {True} else INCONCLUSIVE, evidence)


def change(before: ModelValidation, after: ModelValidation, measure: str) -> int | None:
    """+1 for a rise and -1 for a fall beyond the bounds, 0 within them, and None if engines disagree."""
    if DISAGREE in (before.engine_verdict, after.engine_verdict):
        return None
    first, second = ours(before, measure), ours(after, measure)
    return (second.low > first.high) - (second.high < first.low)


def trend(
    text: str, pairs: Iterable[tuple[ModelValidation, ModelValidation]], measures: Sequence[str], direction: int
) -> Statement:
    """That from the first model of each pair to the second, each measure rises (+1), falls (-1) or stays (0).
    A change counts only beyond the solver's error bounds."""
    tests = [(before, after, measure) for before, after in pairs for measure in measures]
    changes = [change(*test) for test in tests]
    outcomes = [None if found is None or (direction and not found) else found == direction for found in changes]
    evidence = f"true in {outcomes.count(True)} of {len(outcomes)} comparisons"
    if False in outcomes:
        before, after, measure = tests[outcomes.index(False)]
        first, second = (ours(check, measure).value for check in (before, after))
        evidence += f"; at {after.name} it goes from {first:.6g} to {second:.6g}"
    return statement(text, outcomes, evidence)
