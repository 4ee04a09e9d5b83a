"""The rules on imports that import-linter does not check."""

import ast
import subprocess
import sys
from graphlib import TopologicalSorter
from pathlib import Path

import rocreg
from rocreg.methods.registry import METHODS

ROOT = Path(rocreg.__file__).parent
TREES = {
    ".".join(path.relative_to(ROOT.parent).with_suffix("").parts).removesuffix(".__init__"): ast.parse(
        path.read_bytes()
    )
    for path in ROOT.rglob("*.py")
}


def imports(tree):
    """Yield the module and the name of everything that is imported from rocreg."""
    for node in ast.walk(tree):
        if isinstance(node, ast.ImportFrom) and node.module in TREES:
            for alias in node.names:
                inner = f"{node.module}.{alias.name}"
                yield inner if inner in TREES else node.module, alias.name


def test_no_modules_form_a_ring():
    graph = {name: {module for module, _ in imports(tree)} for name, tree in TREES.items()}
    assert set(TopologicalSorter(graph).static_order()) == TREES.keys()


def test_no_function_imports_from_the_package():
    functions = ((name, node) for name, tree in TREES.items() for node in ast.walk(tree))
    assert [name for name, node in functions if isinstance(node, ast.FunctionDef) and [*imports(node)]] == []


def test_no_private_name_is_imported():
    names = {name for tree in TREES.values() for _, name in imports(tree)}
    assert {name for name in names if name.startswith("_")} == {"__version__"}


def test_nothing_outside_methods_names_a_methods_class():
    classes = {method.__name__ for method in METHODS.values()}
    found = {
        importer
        for importer, tree in TREES.items()
        for module, name in imports(tree)
        if name.removesuffix("Fit") in classes
    }
    assert {name for name in found if not name.startswith("rocreg.methods")} == {"rocreg"}


def test_importing_the_package_leaves_the_slow_libraries_alone():
    code = (
        "import sys, rocreg; print(*{'matplotlib', 'statsmodels', 'scipy.stats', 'joblib'} & {*sys.modules})"
    )
    found = subprocess.run([sys.executable, "-c", code], cwd=ROOT.parent, capture_output=True, check=True)
    assert found.stdout.split() == []
