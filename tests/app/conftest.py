import json

import pytest
from click.testing import CliRunner

from standby.cli import app


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in an empty folder, and checks its exit status."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("XDG_CACHE_HOME", str(tmp_path / "cache"))

    def refuse(constant):
        raise AssertionError(f"{constant} is not strict JSON")

    def run(*arguments, status=0):
        result = CliRunner().invoke(app, list(map(str, arguments)), catch_exceptions=False)
        assert result.exit_code == status, result.output
        if "--json" in arguments and status != 2:
            result.json = json.loads(result.stdout, parse_constant=refuse)
        return result

    return run
