"""A page in the terminal."""

from collections.abc import Iterable
from textwrap import indent

from rich import box
from rich.console import Console
from rich.table import Table as RichTable
from rich.text import Text as RichText

from .page import TONES, Banner, Block, Code, Heading, Headline, Table, Text

_COLOURS = {"good": "green", "bad": "red", "open": "yellow"}


def show(blocks: Iterable[Block]) -> None:
    console = Console(markup=False, highlight=False, emoji=False)
    if not console.is_terminal:
        console.width = max(console.width, 120)
    for block in blocks:
        match block:
            case Banner(word, text):
                colour = _COLOURS.get(TONES.get(word, ""), "")
                console.print(RichText.assemble((word.upper(), f"bold {colour}"), "  ", text), end="\n\n")
            case Headline(figures):
                grid = RichTable.grid(padding=(0, 2))
                for label, value, small_print in figures:
                    grid.add_row(RichText(label), RichText(value, "bold"), RichText(small_print, "dim"))
                console.print(grid, "")
            case Heading(text):
                console.print(RichText(text, "bold underline"))
            case Text(text):
                console.print(RichText(text), soft_wrap=not console.is_terminal)
            case Code(text):
                console.print(RichText(indent(text, "  ")), soft_wrap=True)
            case Table():
                console.print(_table(block))


def _table(block: Table) -> RichTable:
    table = RichTable(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for header in block.headers:
        table.add_column(RichText(header), overflow="fold")
    for row in block.rows:
        table.add_row(*(RichText(cell, _COLOURS.get(TONES.get(cell, ""), "")) for cell in row))
    return table
