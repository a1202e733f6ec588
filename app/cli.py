"""The command line. Nothing heavy is imported until a command runs."""

import inspect
import io
import sys
import traceback
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer import Argument, Option

from . import __version__, flags

app = typer.Typer(
    help="How available is a repairable standby system? Independent engines answer, and check each other.",
    epilog="Exit status: 0 answered or agreed, 1 disagreed, 2 bad input, 3 no answer at the accuracy asked.",
    add_completion=False,
    no_args_is_help=True,
    rich_markup_mode=None,
    pretty_exceptions_enable=False,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
)


def _with_shared_options(command: Callable[..., None]) -> None:
    """Register a command, with the options in `flags.SHARED` in place of its `**shared`."""
    signature = inspect.signature(command)
    shared = [
        inspect.Parameter(
            name, inspect.Parameter.KEYWORD_ONLY, default=False if name == "json" else None, annotation=flag
        )
        for name, flag in flags.SHARED.items()
    ]
    own = list(signature.parameters.values())[:-1]
    command.__signature__ = signature.replace(parameters=own + shared)  # type: ignore[attr-defined]
    app.command()(command)


def _finish(shared: dict[str, Any], command: Callable[..., Any], *arguments: Any) -> NoReturn:
    from .console import run

    as_json = shared.pop("json")
    raise typer.Exit(run(lambda progress: command(*arguments, shared, progress), as_json))


def _print(make: Callable[[], str]) -> NoReturn:
    from .console import run

    raise typer.Exit(run(lambda _: make()))


def _version(wanted: bool) -> None:
    if wanted:
        print(f"standby {__version__}")
        raise typer.Exit


@app.callback()
def _root(version: Annotated[bool, Option("--version", callback=_version, help="Print the version.")] = False) -> None:
    pass


@_with_shared_options
def validate(
    models: Annotated[list[str] | None, Argument(metavar="[MODEL]...", help="Default: the bundled examples.")] = None,
    bootstrap: flags.Bootstrap = None,
    method: flags.Method = None,
    **shared: Any,
) -> None:
    """Run every engine that applies, and compare them."""
    from . import commands

    _finish(shared | {"method": method}, commands.validate, models or [], bootstrap)


@_with_shared_options
def solve(
    model: flags.ModelFile,
    engine: flags.Engine = None,
    method: flags.Method = None,
    bootstrap: flags.Bootstrap = None,
    **shared: Any,
) -> None:
    """Answer with one engine."""
    from . import commands

    _finish(shared | {"method": method}, commands.solve, model, engine, bootstrap)


@_with_shared_options
def sweep(
    model: flags.ModelFile,
    vary: Annotated[
        list[str] | None, Option(metavar="KEY=VALUES", help="As 0.1,0.2 or START:STOP:COUNT[:log]. Repeatable.")
    ] = None,
    validate: Annotated[bool, Option("--validate", help="Cross-check every point.")] = False,
    csv: Annotated[str | None, Option(metavar="FILE", help="Also write one row for each point.")] = None,
    checkpoint: Annotated[
        str | None, Option(metavar="FILE", help="Where finished points are kept. Default: the user's cache folder.")
    ] = None,
    engine: flags.Engine = None,
    method: flags.Method = None,
    **shared: Any,
) -> None:
    """Vary one or more keys. If it is interrupted, the same command continues."""
    from . import commands
    from .output import checkpoint_folder

    _finish(
        shared | {"method": method},
        commands.sweep,
        model,
        vary,
        engine,
        validate or None,
        csv,
        checkpoint or checkpoint_folder(),
    )


@_with_shared_options
def sensitivity(
    model: flags.ModelFile,
    engine: flags.Engine = None,
    **shared: Any,
) -> None:
    """Rank the parameters by their effect on downtime."""
    from . import commands

    _finish(shared, commands.sensitivity, model, engine)


@_with_shared_options
def goal(
    model: flags.ModelFile,
    vary: Annotated[list[str] | None, Option(metavar="KEY=LOW:HIGH", help="The key to choose, and its bounds.")] = None,
    target: Annotated[float | None, Option(metavar="A", help="The availability to reach, such as 0.999.")] = None,
    maximise: Annotated[str | None, Option("--maximise", "--maximize", metavar="profit", help="Needs [costs].")] = None,
    engine: flags.Engine = None,
    **shared: Any,
) -> None:
    """Find the value that reaches a target or maximises profit."""
    from . import commands

    _finish(shared, commands.goal, model, vary, target, maximise, engine)


@_with_shared_options
def transient(
    model: flags.ModelFile,
    times: Annotated[str | None, Option(metavar="T,...", help="As 1,10,100 or START:STOP:COUNT.")] = None,
    horizon: Annotated[str | None, Option(metavar="T", help='A period from new, such as 8760 or "1 year".')] = None,
    target: Annotated[float | None, Option(metavar="A", help="The mean availability promised for the period.")] = None,
    engine: Annotated[str | None, Option(metavar="NAME", help="auto (the default), analytic or sim.")] = None,
    **shared: Any,
) -> None:
    """Follow availability over time, and against a target."""
    from . import commands

    _finish(shared, commands.transient, model, times, horizon, target, engine)


@_with_shared_options
def fit(
    file: Annotated[str, Argument(metavar="FILE", help="A log: CSV, TSV, xlsx or xls.")],
    column: Annotated[str | None, Option(metavar="NAME", help="The column of durations.")] = None,
    start: Annotated[str | None, Option(metavar="COLUMNS", help="When each began: one column, or DATE,TIME.")] = None,
    end: Annotated[str | None, Option(metavar="COLUMNS", help="When each ended.")] = None,
    sheet: Annotated[str | None, Option(metavar="NAME", help="The sheet of a workbook.")] = None,
    where: Annotated[list[str] | None, Option(metavar="COLUMN=VALUE", help="Keep these rows. Repeatable.")] = None,
    unit: Annotated[str | None, Option(metavar="NAME", help="The unit of the times, such as min or h.")] = None,
    unfinished: Annotated[
        list[str] | None, Option(metavar="COLUMN[=VALUE]", help="What marks a repair that is still going on.")
    ] = None,
    as_of: Annotated[str | None, Option(metavar="DATE", help="The end of the log, for rows with no end.")] = None,
    date_order: Annotated[str | None, Option(metavar="ORDER", help="How to read 03/04/2024: dmy, mdy or ymd.")] = None,
    decimal: Annotated[str | None, Option(metavar="MARK", help="The decimal mark: point or comma.")] = None,
    clock: Annotated[str | None, Option(metavar="FORM", help="How to read 1:30: h:mm or mm:ss.")] = None,
    encoding: Annotated[str | None, Option(metavar="NAME", help="A code page, such as cp1251.")] = None,
    model: Annotated[str | None, Option(metavar="FILE", help="Show each law's effect on this model.")] = None,
    key: Annotated[
        str | None, Option(metavar="NAME", help="The law that the log describes, such as main.repair.")
    ] = None,
    bootstrap: flags.Bootstrap = None,
    **shared: Any,
) -> None:
    """Fit time laws to a maintenance log."""
    from . import commands

    reading = {
        "column": column,
        "start": start,
        "end": end,
        "sheet": sheet,
        "where": where,
        "unit": unit,
        "unfinished": unfinished,
        "as_of": as_of,
        "date_order": date_order,
        "decimal": decimal,
        "clock": clock,
        "encoding": encoding,
    }
    _finish(shared, commands.fit, file, reading, model, key, bootstrap)


@_with_shared_options
def papers(**shared: Any) -> None:
    """Recompute the three papers' results, beside the printed ones."""
    from . import commands

    _finish(shared, commands.papers)


@app.command()
def init(
    kind: Annotated[
        str, Argument(help="priority, weather, maintenance, plant or graph; or the plant diesels, pumps or offshore.")
    ],
) -> None:
    """Print a commented model file to start from."""
    from .bundled import example

    _print(lambda: example(kind).read_text("utf-8"))


@app.command()
def export(
    model: flags.ModelFile,
    format: Annotated[str, Option(metavar="NAME", help="dot (Graphviz) or prism.")] = "dot",
    set: flags.Set = None,
) -> None:
    """Print the state graph for Graphviz or PRISM."""
    from .api import load
    from .export import export as exported
    from .request import changed

    _print(lambda: exported(changed(load(model), set), format))


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(errors="replace")
    try:
        app(prog_name="standby")
    except Exception:
        # Python's own status for a crash is 1, which here would mean that the engines disagreed.
        traceback.print_exc()
        print("no answer: this is a fault in standby, not in the input", file=sys.stderr)
        sys.exit(3)
