"""Results saved in format 1 must open in every later version. Add files to `tests/saved`, and never change one."""

import json
from pathlib import Path

import pytest

from standby.model import load, to_document

SAVED = sorted((Path(__file__).parent.parent / "saved").glob("*.json"))


@pytest.mark.parametrize("path", SAVED, ids=lambda path: path.stem)
def test_a_saved_result_opens_whole_and_runs_again(cli, path):
    saved = json.loads(path.read_text())
    assert saved.get("models", [saved])[0]["model"].items() <= to_document(load(path)).items()
    again = cli(saved["request"]["command"], path, "--json").json
    assert saved["request"].items() <= again["request"].items()
    assert saved.keys() <= again.keys()
