"""From a file to a Log, with an account of every row that gave no time."""

import os
from collections.abc import Mapping, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ..errors import InputError, at_key, shown
from ..keys import check_keys, text
from ..laws import Law
from ..quantities import LARGEST, SMALLEST, current_time_unit, unit_factor
from ..text_files import located
from .cells import Cell, folded, is_missing
from .durations import Times, heading_unit, read_durations
from .layout import Layout, find_layout
from .log import Flags, Log, Skipped
from .options import Options, option
from .rows import Body, read_body, totals, unfinished_marks
from .sheets import sheets
from .spans import Column, read_spans
from .units import bare_unit, mentioned_unit

_EXAMPLES = 5
_REASONS = {
    "missing": "with no time (empty or NA)",
    "no_end": "with a start but no end",
    "negative": "with a negative time",
    "unreadable": "that could not be read",
    "total": "of totals",
    "header": "repeating the header",
}


def read_log(
    path: str | os.PathLike[str],
    *,
    column: str | int | None = None,
    start: str | Sequence[str] | None = None,
    end: str | Sequence[str] | None = None,
    sheet: str | int | None = None,
    where: str | Sequence[str] | Mapping[str, object] | None = None,
    unit: str | None = None,
    unfinished: str | Sequence[str] | Mapping[str, object] | None = None,
    as_of: str | None = None,
    date_order: str | None = None,
    decimal: str | None = None,
    clock: str | None = None,
    encoding: str | None = None,
) -> Log:
    """The times in a CSV, TSV, xlsx or xls file. docs/logs.md explains each option."""
    given = locals()
    return _read(Path(path), Options.read({item.name: given[item.name] for item in fields(Options)}))


def observed_law(keys: dict[str, Any]) -> Law:
    """The law for a `{ data = ..., column = ... }` table, in the model's time unit."""
    check_keys(keys, ("data",), [item.name for item in fields(Options)])
    with at_key("data"):
        path = located(text(os.fspath(keys["data"]) if isinstance(keys["data"], os.PathLike) else keys["data"]))
    options = Options.read({name: value for name, value in keys.items() if name != "data"})
    if options.unit:
        with at_key("unit"):
            unit_factor(options.unit, options.unit)
    log, target, factor = _read(path, options), current_time_unit(), 1.0
    if log.unit and target:
        factor = unit_factor(log.unit, log.unit)
        remarks = [] if log.unit == target else [f"The times were converted from {log.unit} to {target}."]
    elif log.unit:
        remarks = [
            f"The times are in {log.unit} and the model has no time_unit, so its other times and rates must be in "
            f'{log.unit} too. If they are not, add their unit at the top of the model, as in time_unit = "day".'
        ]
    else:
        remarks = [f"The file states no unit, so its times were taken to be in {target}."] if target else []
    return log.law.scaled(factor, remarks)


def _read(path: Path, options: Options) -> Log:
    candidates = sheets(path, options)
    try:
        return _from_table(find_layout(candidates, options), path, options)
    except InputError as error:
        # Not as the error's file, which is the model's when a model names the log.
        raise InputError(f"{path}: {error.problem}", error.key) from None


def _from_table(layout: Layout, path: Path, options: Options) -> Log:
    where: dict[int, tuple[str, ...]] = {}
    for name, wanted in (options.where or {}).items():
        where[layout.find(name)] = where.get(layout.find(name), ()) + wanted
    markers = {layout.find(name): marks for name, marks in (options.unfinished or {}).items()}
    if options.start and options.end:
        start, end = layout.find_moment(options.start), layout.find_moment(options.end)
        if start == end:
            raise InputError("start and end name the same column")
        used = list(dict.fromkeys(start + end))
        body = read_body(layout, [*used, *markers], where)
        columns = {
            c: Column(layout.name(c), body.cells[c], heading_unit(_labels(layout, c), layout.name(c))) for c in used
        }
        times, open_ended = read_spans([columns[c] for c in start], [columns[c] for c in end], options)
    else:
        used = [layout.find(options.column) if options.column else layout.only_duration_column([*where, *markers])]
        body, times = _durations(layout, used[0], list(markers), where, options)
        open_ended = np.zeros(len(body.numbers), bool)

    values, numbers = times.values, np.array(body.numbers)
    is_total, doubtful = totals(body, values)
    unreadable = (np.abs(values) > LARGEST) | ((values > 0) & (values < SMALLEST))
    reasons = {
        "total": is_total,
        "unreadable": unreadable,
        "no_end": np.isnan(values) & open_ended,
        "missing": np.isnan(values),
        "negative": values < 0,
    }
    kept, skipped = np.ones(values.size, bool), []
    notes, warnings = list(times.notes), list(times.warnings)
    for reason, flags in reasons.items():
        if (hit := np.flatnonzero(flags & kept)).size:
            skipped.append(Skipped(reason, hit.size, tuple(numbers[hit[:_EXAMPLES]].tolist())))
            example = ", ".join(shown(str(body.cells[column][hit[0]]), 40) for column in used)
            (notes if reason in ("total", "missing") else warnings).append(_account(skipped[-1], example))
        kept &= ~flags
    if repeats := body.repeated_headers:
        skipped.append(Skipped("header", len(repeats), tuple(repeats[:_EXAMPLES])))
        notes.append(_account(skipped[-1], ""))
    names = " and ".join(shown(layout.name(column)) for column in used)
    if not kept.any() or np.sum(unreadable & ~is_total) > max(3, kept.sum() / 4):
        problem = "too many rows cannot be read" if kept.any() else "no row gives a time"
        found = " ".join(line for line in warnings + notes if line.startswith("Skipped"))
        raise InputError(f"{problem} in {names}. {found or 'The filter leaves no rows.'}")

    unfinished = open_ended & kept
    for column, marks in markers.items():
        unfinished |= unfinished_marks(body.cells[column], layout.name(column), marks, kept)
        if not unfinished.any():
            notes.append(f"No row is marked as unfinished in {shown(layout.name(column))}.")
    if doubtful:
        warnings.append(f"Kept {_rows(len(doubtful))} that may be a total ({_examples(doubtful, len(doubtful))}).")
    if times.unit is None and (hint := next(filter(None, map(mentioned_unit, layout.titles)), None)):
        warnings.append(f"A title mentions the unit {hint}. If the times are in it, give {option('unit', hint)}.")
    _describe(values[kept], unfinished[kept], numbers[kept], notes, warnings)
    if body.filtered_out:
        notes.append(f"The filter left out {_rows(body.filtered_out)}.")
    if body.empty:
        notes.append(f"Passed over {_rows(body.empty)} with nothing in any column.")
    sheet = f" on sheet {shown(layout.sheet.name)}" if layout.sheet.name else ""
    return Log(
        values[kept] + 0.0,
        unfinished[kept],
        unit=times.unit,
        unit_given=options.unit is not None,
        source=text(path.name.strip() or "log"),
        table=options.table(path.as_posix()),
        skipped_rows=tuple(skipped),
        filtered_out=body.filtered_out,
        notes=(f"Read {_rows(int(kept.sum()))} from {names}{sheet}.", *notes),
        warnings=tuple(warnings),
    )


def _labels(layout: Layout, column: int) -> list[Cell]:
    return [layout.headings[column], layout.unit_cell(column)]


def _durations(
    layout: Layout, column: int, markers: list[int], where: Mapping[int, Sequence[str]], options: Options
) -> tuple[Body, Times]:
    """Some logs give each row's unit in the next column, and it then belongs to the number."""
    beside = layout.cells(column + 1)
    has_units = column + 1 < len(layout.headings) and 2 * sum(bool(bare_unit(cell)) for cell in beside) > len(beside)
    has_units = has_units and (len(folded(beside[0])) > 1 or "unit" in folded(layout.headings[column + 1]))
    body = read_body(layout, [column, *markers, *([column + 1] if has_units else [])], where)
    if has_units:
        pairs = zip(body.cells[column], body.cells[column + 1], strict=True)
        body.cells[column] = [size if is_missing(folded(size)) else f"{size} {unit}" for size, unit in pairs]
    semicolons = layout.sheet.separator == ";"
    times = read_durations(
        body.cells[column], body.numbers, _labels(layout, column), layout.name(column), options, semicolons
    )
    if has_units:
        times.notes.append(f"Each row's unit was taken from {shown(layout.name(column + 1))}.")
    return body, times


def _describe(values: Any, unfinished: Flags, numbers: Any, notes: list[str], warnings: list[str]) -> None:
    """Add what a user should know about the rows that were kept."""
    if (zeros := numbers[(values == 0) & ~unfinished]).size:
        notes.append(f"Kept {_rows(zeros.size)} with a time of zero ({_examples(zeros, zeros.size)}).")
    if count := int(unfinished.sum()):
        notes.append(
            f"Counted {_rows(count)} as unfinished, lasting at least the time shown, by Kaplan-Meier weights "
            f"({_examples(numbers[unfinished], count)})."
        )
        if values[unfinished].max() == values.max():
            warnings.append("The longest repair is unfinished, so the observed times understate the true mean.")


def _account(kind: Skipped, example: str) -> str:
    detail = f"; the first has {example}" if kind.reason in ("unreadable", "negative") else ""
    cure = ""
    if kind.reason == "no_end":
        cure = (
            " If they are still going on, leaving them out makes repairs look shorter: "
            f"give the time at which the log was taken, as in {option('as_of', '2024-12-31')}."
        )
    return f"Skipped {_rows(kind.number)} {_REASONS[kind.reason]} ({_examples(kind.rows, kind.number)}{detail}).{cure}"


def _rows(count: int) -> str:
    return "1 row" if count == 1 else f"{count:,} rows"


def _examples(numbers: ArrayLike, count: int) -> str:
    listed = ", ".join(map(str, np.asarray(numbers)[:_EXAMPLES]))
    return f"row {listed}" if count == 1 else f"rows {listed}{', ...' if count > _EXAMPLES else ''}"
