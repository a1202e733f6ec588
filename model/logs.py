"""Observed times from a log file."""

import csv
from typing import Any

from .errors import InputError
from .keys import check_keys
from .laws import Law, Observed
from .text_files import located, read_text


def observed_law(keys: dict[str, Any]) -> Law:
    """The law for a `{ data = ..., column = ... }` table."""
    check_keys(keys, ("data", "column"))
    path = located(keys["data"])
    try:
        times = [float(row[keys["column"]]) for row in csv.DictReader(read_text(path).splitlines())]
    except (KeyError, ValueError) as error:
        raise InputError(f"cannot read {keys['column']!r} from {path}: {error}") from None
    return Observed(times, source=path.name)
