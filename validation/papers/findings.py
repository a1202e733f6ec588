"""What the audit of the papers found."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import asdict, dataclass, field, replace
from typing import TYPE_CHECKING, Any

from ...model import Estimate
from ...model.results import FORMAT, Tabular
from ..comparison import INCONCLUSIVE, overall
from ..verdicts import ModelValidation
from .charts import Chart

if TYPE_CHECKING:
    import pandas as pd

MATCHES, DIFFERS = "matches", "differs"
HOLDS, FAILS = "holds", "fails"
NOT_KNOWN = "cause not known"


@dataclass(frozen=True)
class Number:
    """A printed number, or the value of a printed formula, beside ours. `engines` each reach the verdict on their
    own. Only a number that differs has a `cause`."""

    quantity: str
    row: str
    column: str
    printed: str
    tolerance: float
    ours: Estimate
    verdict: str
    engines: tuple[str, ...]
    cause: str | None

    def traced(self, cause: str, reproduction: float) -> Number:
        """A cause counts only if making that slip on purpose gives the printed digits."""
        found = self.verdict == DIFFERS and abs(reproduction - float(self.printed)) <= self.tolerance
        return replace(self, cause=cause) if found else self

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"ours": self.ours.to_dict(), "engines": list(self.engines)}


@dataclass(frozen=True)
class Finding:
    """One table or formula of a paper."""

    source: str
    text: str
    numbers: tuple[Number, ...] = field(repr=False)

    def count(self, verdict: str) -> int:
        return sum(number.verdict == verdict for number in self.numbers)

    @property
    def verdict(self) -> str:
        return DIFFERS if self.count(DIFFERS) else INCONCLUSIVE if self.count(INCONCLUSIVE) else MATCHES

    @property
    def traced(self) -> int:
        """How many of the differences have a known cause."""
        return sum(number.cause not in (None, NOT_KNOWN) for number in self.numbers)

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"verdict": self.verdict, "numbers": [number.to_dict() for number in self.numbers]}


@dataclass(frozen=True)
class Statement:
    """Something that a paper says in words, and whether it holds."""

    text: str
    verdict: str
    evidence: str


@dataclass(frozen=True)
class Paper:
    """`setting` gives the symbols and any values that we chose. `checks` are all the models that were solved,
    starting with the one that every engine ran."""

    citation: str
    setting: str
    findings: tuple[Finding, ...]
    statements: tuple[Statement, ...]
    charts: tuple[Chart, ...] = field(repr=False)
    checks: tuple[ModelValidation, ...] = field(repr=False)

    @property
    def verdict(self) -> str:
        """Whether our engines agree, and were accurate enough to judge every number."""
        undecided = [INCONCLUSIVE for finding in self.findings if finding.count(INCONCLUSIVE)]
        return overall([*(check.engine_verdict for check in self.checks), *undecided])

    def to_dict(self) -> dict[str, Any]:
        return {
            "citation": self.citation,
            "setting": self.setting,
            "verdict": self.verdict,
            "findings": [finding.to_dict() for finding in self.findings],
            "statements": [asdict(statement) for statement in self.statements],
            "figures": [_listed(asdict(chart)) for chart in self.charts],
            "headline": self.checks[0].to_dict(),
            "checks": [
                {"name": check.name, "verdict": check.engine_verdict, "engines": [r.engine for r in check.results]}
                for check in self.checks
            ],
        }


@dataclass(frozen=True)
class Audit(Tabular):
    """The outcome of `papers`. The verdict is on our engines: a paper's error is a finding, not a failure."""

    papers: tuple[Paper, ...]
    seed: int | None

    @property
    def format(self) -> int:
        return FORMAT

    @property
    def verdict(self) -> str:
        return overall(paper.verdict for paper in self.papers)

    def to_dict(self) -> dict[str, Any]:
        papers = [paper.to_dict() for paper in self.papers]
        return {"format": FORMAT, "verdict": self.verdict, "seed": self.seed, "papers": papers}

    def to_frame(self) -> pd.DataFrame:
        """One row for each printed number or formula."""
        import pandas as pd

        return pd.DataFrame(self._rows())

    def _rows(self) -> Iterator[dict[str, Any]]:
        for paper in self.papers:
            for finding in paper.findings:
                for number in finding.numbers:
                    ours = {"ours": number.ours.value, "low": number.ours.low, "high": number.ours.high}
                    place = {"paper": paper.citation, "source": finding.source}
                    yield place | vars(number) | ours | {"engines": ", ".join(number.engines)}


def _listed(node: object) -> Any:
    if isinstance(node, dict):
        return {name: _listed(child) for name, child in node.items()}
    return [_listed(child) for child in node] if isinstance(node, tuple) else node
