"""The public test matrices, from the folder that HSLCOMPAT_MATRICES names."""

import csv
import os
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse as sp
from numpy.typing import NDArray

_DEFAULT = Path(__file__).resolve().parents[2] / "shared" / "matrices"
FOLDER = Path(os.environ.get("HSLCOMPAT_MATRICES", _DEFAULT)).absolute()


def load_matrix(name: str) -> sp.csc_array:
    """Return a matrix such as "spd/bcsstk13", both triangles of a symmetric one."""
    return sp.csc_array(scipy.io.mmread(FOLDER / f"{name}.mtx.gz", spmatrix=False), dtype=float)


def load_vector(name: str) -> NDArray[np.float64] | None:
    """Return a vector such as "lsq/illc1033_b", or None if the collection has none."""
    return load_matrix(name).toarray().ravel() if (FOLDER / f"{name}.mtx.gz").exists() else None


def manifest(group: str) -> dict[str, dict[str, str]]:
    """Map the names in a group such as "saddle" to their rows of MANIFEST.tsv, vectors left out."""
    with open(FOLDER / "MANIFEST.tsv", newline="") as file:
        rows = list(csv.DictReader(file, delimiter="\t"))
    return {
        row["file"].removesuffix(".mtx.gz"): row
        for row in rows
        if row["file"].startswith(f"{group}/") and row["cols"] != "1"
    }
