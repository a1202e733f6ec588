"""The data of a paper's figures, as plain numbers."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass

from ...model.laws import Floats

Values = tuple[float, ...]

_MOST_POINTS = 41


@dataclass(frozen=True)
class Line:
    """Our values, and the paper's where it gives them."""

    label: str
    ours: Values
    printed: Values = ()


@dataclass(frozen=True)
class Curves:
    x_label: str
    y_label: str
    x: Values
    lines: tuple[Line, ...]
    logarithmic: bool = False


@dataclass(frozen=True)
class Surface:
    """`z[i][j]` is the height at `x[i]` and `y[j]`."""

    title: str
    x_label: str
    y_label: str
    x: Values
    y: Values
    z: tuple[Values, ...]


@dataclass(frozen=True)
class Chart:
    name: str
    caption: str
    panels: tuple[Curves | Surface, ...]


def values(numbers: Iterable[float]) -> Values:
    return tuple(map(float, numbers))


def over_repair_times(title: str, x: Floats, y: Floats, heights: Floats) -> Surface:
    """A function of both remaining repair times, at no more points than a small plot can show."""
    shown = slice(None, None, -(-(len(x) - 1) // (_MOST_POINTS - 1)))
    return Surface(title, "x", "y", values(x[shown]), values(y[shown]), tuple(map(values, heights[shown, shown])))
