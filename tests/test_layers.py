"""Imports run one way: no circles, and nothing calls back up."""

import ast
import graphlib
import subprocess
import sys

import pytest

from tests.support import ROOT

FILES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts).removesuffix(".__init__"): path
    for package in ("hslcompat", "cxmlcompat")
    for path in (ROOT / package).rglob("*.py")
}

# A part of hslcompat may import from its own layer and from those before it.
LAYERS = [
    "_lazy _units fortran _arguments _jitcache _jit _blas _build gallery io",
    "_ordering _scaling",
    "_ichol _ldl",
    "_hsl mi28 mi30 mi35 _front operators solvers elemental adpcg",
    "_link _cli __main__",
]


def imports(name):
    """The project's modules that a module imports anywhere, in functions too."""
    found = set()
    for node in ast.walk(ast.parse(FILES[name].read_bytes())):
        if isinstance(node, ast.Import):
            found.update(alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            inner = [f"{node.module}.{alias.name}" for alias in node.names]
            found.update(module if module in FILES else node.module for module in inner)
    return found & FILES.keys()


GRAPH = {name: imports(name) for name in FILES}


def test_no_module_imports_in_a_circle():
    assert len(list(graphlib.TopologicalSorter(GRAPH).static_order())) == len(FILES)


def layer(name):
    package, part, *_ = [*name.split("."), "_lazy"]
    if package == "cxmlcompat":
        return len(LAYERS)
    return {word: k for k, words in enumerate(LAYERS) for word in words.split()}[part]


def test_nothing_imports_from_above():
    assert [(a, b) for a, used in GRAPH.items() for b in used if layer(b) > layer(a)] == []


@pytest.mark.parametrize(
    ("statement", "absent"),
    [
        ("import hslcompat, cxmlcompat", "numpy"),
        ("from hslcompat import mi28_factorize", "hslcompat.elemental hslcompat._ldl cxmlcompat"),
        ("from cxmlcompat import dsskyx", "hslcompat._ichol hslcompat._ldl numba"),
        ("import hslcompat.elemental", "hslcompat._ichol mpi4py.MPI"),
        ("import hslcompat.io", "numba"),
    ],
)
def test_a_family_does_not_load_the_others(statement, absent):
    script = f"{statement}; import sys; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], cwd=ROOT, text=True).split()
    assert set(absent.split()) & set(loaded) == set()
