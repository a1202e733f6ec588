"""A sweep's finished points, kept on disk as they arrive so that it can be continued.

The file is JSON Lines: a header with the request's fingerprint and the seed, then one point to a line.
"""

import hashlib
import json
from pathlib import Path
from typing import Any

from ..model import InputError
from ..model.results import FORMAT
from .points import Point


def fingerprint(request: Any) -> str:
    return hashlib.sha256(json.dumps(request, sort_keys=True, default=str).encode()).hexdigest()[:24]


class Journal:
    def __init__(self, path: Path, request: str) -> None:
        """Read what an earlier run of the same request left at `path`. Any other file there is left alone."""
        self.path, self.request = path, request
        self.seed: int | None = None
        self.points: dict[int, Point] = {}
        try:
            lines = path.read_bytes().splitlines() if path.exists() else []
        except OSError as error:
            raise InputError(f"cannot read the checkpoint {path}: {error.strerror}") from None
        if not lines:
            return
        header = _entry(lines[0])
        if header.get("sweep") != request:
            raise InputError(
                f"{path} is not a checkpoint of this sweep: the model, the values or the settings differ. "
                "Name another file, or delete this one"
            )
        self.seed = header["seed"]
        for entry in map(_entry, lines[1:]):
            if entry.get("sweep_seed") == self.seed:
                self.points[entry["index"]] = Point.from_dict(entry["point"])

    def start(self, seed: int | None) -> None:
        # A run that was killed may have left half a line, so a continued one begins a new line.
        first = "" if self.seed is not None else json.dumps({"format": FORMAT, "sweep": self.request, "seed": seed})
        self.seed = seed
        self._append(first)

    def add(self, index: int, point: Point) -> None:
        self._append(json.dumps({"index": index, "sweep_seed": self.seed, "point": point.to_dict()}))

    def _append(self, line: str) -> None:
        try:
            with self.path.open("a", encoding="utf-8") as stream:
                stream.write(line + "\n")
        except OSError as error:
            raise InputError(f"cannot write the checkpoint {self.path}: {error.strerror}") from None


def _entry(line: bytes) -> dict[str, Any]:
    try:
        entry = json.loads(line)
    except (ValueError, RecursionError):
        return {}
    return entry if isinstance(entry, dict) else {}
