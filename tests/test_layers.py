"""The architecture: tools -> libraries -> engines -> base, small folders, distinct names."""

import ast
import graphlib
import subprocess
import sys
from collections import Counter

import pytest

from tests.support import ROOT

# A part may import from itself and from the layers before its own. So no library imports another.
LAYERS = [
    ["hslcompat _stable_names _base fortran"],
    ["_engines"],
    ["mi28 mi30 mi35 _hsl", "operators solvers _solvers", "elemental", "adpcg", "io", "gallery",
     "cxmlcompat"],
    ["conformance"],
    ["_tools __main__"],
    ["cxmlcompat._tools cxmlcompat.__main__"],
]  # fmt: skip

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("hslcompat", "cxmlcompat")
    for path in (ROOT / package).rglob("*.py")
}
TREES = {name: ast.parse(path.read_bytes()) for name, path in FILES.items()}
PLACES = {
    word: (k, part) for k, layer in enumerate(LAYERS) for part in layer for word in part.split()
}


def imports(name):
    """The project's modules that a module imports anywhere, in functions too."""
    found = set()
    for node in ast.walk(TREES[name]):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found.update(module if module in FILES else node.module for module in inner)
    return found & FILES.keys()


GRAPH = {name: imports(name) for name in FILES}


def place(name):
    """The layer and the part of a module."""
    words = name.removeprefix("hslcompat.").split(".")
    return PLACES.get(".".join(words[:2])) or PLACES[words[0]]


def test_no_module_imports_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(FILES)


def test_imports_run_down_the_layers():
    pairs = [(a, b) for a, used in GRAPH.items() for b in used if place(a) != place(b)]
    assert [(a, b) for a, b in pairs if place(b)[0] >= place(a)[0]] == []


def test_no_folder_holds_over_15_modules():
    sizes = Counter(path.parent for path in FILES.values())
    assert [folder for folder, size in sizes.items() if size > 15] == []


def test_private_modules_lie_in_folders():
    loose = [path.name for path in ROOT.glob("*compat/_[a-z]*.py")]
    assert loose == ["_stable_names.py"]


def type_names(tree):
    """The classes of a module, and its aliases: the names in CamelCase that it assigns."""
    for node in tree.body:
        if isinstance(node, ast.ClassDef):
            yield node.name.lstrip("_")
        elif isinstance(node, ast.Assign) and isinstance(target := node.targets[0], ast.Name):
            name = target.id.lstrip("_")
            if name[0].isupper() and not name.isupper():
                yield name


def test_no_type_is_defined_twice():
    counts = Counter(name for tree in TREES.values() for name in type_names(tree))
    assert [name for name, count in counts.items() if count > 1] == []


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import hslcompat, cxmlcompat", "numpy"),
        ("from hslcompat import mi28_factorize", "elemental _engines.ldl cxmlcompat"),
        ("from cxmlcompat import dsskyx", "_engines numba"),
        ("from hslcompat.elemental import LSE", "_engines.ichol mpi4py.MPI"),
        ("import hslcompat.io", "numba"),
    ],
)
def test_a_family_does_not_load_the_others(statement, absent):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert set(absent.split()) & {name.removeprefix("hslcompat.") for name in loaded} == set()
