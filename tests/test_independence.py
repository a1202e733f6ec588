"""Agreement means something only if the engines cannot share a mistake."""

import ast
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
MAY_IMPORT = {
    "model": set(),
    "analytic": {"model"},
    "pde": {"model"},
    "sim": {"model"},
    "validation": {"model", "analytic", "pde", "sim"},
}


def imported_folders(path):
    package = ["standby", *path.relative_to(ROOT).parts[:-1]]
    for node in ast.walk(ast.parse(path.read_text("utf-8"))):
        if isinstance(node, ast.Import):
            names = [alias.name.split(".") for alias in node.names]
        elif isinstance(node, ast.ImportFrom):
            base = package[: len(package) - node.level + 1] if node.level else []
            names = [[*base, *(node.module.split(".") if node.module else []), alias.name] for alias in node.names]
        else:
            continue
        yield from (name[1] if len(name) > 1 else "app" for name in names if name[0] == "standby")


@pytest.mark.parametrize("folder", MAY_IMPORT)
def test_a_folder_imports_only_what_it_may(folder):
    paths = list((ROOT / folder).rglob("*.py"))
    assert {name for path in paths for name in imported_folders(path)} - {folder} <= MAY_IMPORT[folder]
    assert folder == "model" or any("model" in imported_folders(path) for path in paths)
    if folder != "validation":
        assert not [path for path in paths if "import_module" in path.read_text("utf-8")]


def test_simpy_never_reads_a_generated_graph():
    paths = list((ROOT / "sim").glob("simpy_*.py"))
    calls = {
        node.func.attr
        for path in paths
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.Call) and isinstance(node.func, ast.Attribute)
    }
    assert "process" in calls
    assert not calls & {"graph", "dynamics"}
