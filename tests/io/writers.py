"""Writers of small files, which share no code with the reader."""

import numpy as np
import scipy.sparse as sp

from hslcompat.io import read_matrix

MM_SYMMETRY = {
    "U": "general",
    "R": "general",
    "S": "symmetric",
    "Z": "skew-symmetric",
    "H": "hermitian",
}

# A format, its fields a line, and how to write one.
INDEX_FORMS = [("(16I5)", 16, "{:5d}"), ("(40I2)", 40, "{:2d}"), ("(3(1X,I3))", 3, " {:3d}")]
VALUE_FORMS = [
    ("(3E25.16)", 3, "{:25.16E}"),
    ("(1P,3D23.16)", 3, "{:23.16E}"),  # Negative numbers run into their neighbours.
    ("(1p2es26.16e3)", 2, "{:26.16e}"),
    ("(2(F30.20,2X))", 2, "{:30.20f}  "),
]


def read_bytes(folder, content, **options):
    path = folder / "matrix.dat"
    path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return read_matrix(path, **options)


def random_matrix(code, rows, cols, seed):
    """A dense matrix of the Harwell-Boeing type `code`, about half of it zero."""
    rng = np.random.default_rng(seed)
    shape = (rows, cols if code[1] == "R" else rows)
    dense = rng.uniform(1, 9, shape) * rng.choice([-1, 1], shape)
    if code[0] == "C":
        dense = dense + 1j * rng.uniform(1, 9, shape)
    dense = {"I": np.round(dense), "P": np.ones(shape)}.get(code[0], dense)
    dense = dense * (rng.random(shape) < 0.5)
    if code[1] in "UR":
        return dense
    lower, diagonal = np.tril(dense, -1), np.diag(dense.diagonal())
    mirror = {"S": lower.T + diagonal, "Z": -lower.T, "H": lower.conj().T + diagonal.real}
    return lower + mirror[code[1]]


def stored(code, dense):
    return sp.csc_array(dense if code[1] in "UR" else np.tril(dense))


def cards(numbers, form):
    text, per_line, field = form
    numbers = np.asarray(numbers)
    if np.iscomplexobj(numbers):
        numbers = np.column_stack([numbers.real, numbers.imag]).ravel()
    fields = [field.format(int(x) if "I" in text else x) for x in numbers.tolist()]
    lines = ["".join(fields[k : k + per_line]) for k in range(0, len(fields), per_line)]
    return [line.replace("E", "D") if "D" in text else line for line in lines]


def harwell_boeing_text(code, sizes, sections, forms, rhs_line=None, title="A title"):
    """Join the lines of the pointers, indices, values and right-hand sides under a header."""
    counts = [len(section) for section in sections]
    header = [
        f"{title:72}KEY     ",
        "".join(f"{count:14d}" for count in [sum(counts), *counts]),
        f"{code:14}" + "".join(f"{size:14d}" for size in sizes),
        "{:16}{:16}{:20}{:20}".format(*forms),
        *([rhs_line] if rhs_line else []),
    ]
    return "\n".join(header + [line for section in sections for line in section]) + "\n"


def harwell_boeing(code, dense, rhs=None, index=INDEX_FORMS[0], value=VALUE_FORMS[0], **options):
    matrix = stored(code, dense)
    matrix_form = {"I": ("(20I4)", 20, "{:4d}"), "P": ("", 1, "")}.get(code[0], value)
    sections = [
        cards(matrix.indptr + 1, index),
        cards(matrix.indices + 1, index),
        cards([] if code[0] == "P" else matrix.data, matrix_form),
        cards([] if rhs is None else rhs.ravel("F"), value),
    ]
    forms = [index[0], index[0], matrix_form[0], "" if rhs is None else value[0]]
    rhs_line = None if rhs is None else f"{'F':14}{rhs.shape[1]:14d}{0:14d}"
    sizes = [*dense.shape, matrix.nnz, 0]
    return harwell_boeing_text(code, sizes, sections, forms, rhs_line, **options)


def matrix_market(code, dense, array=False, title="A title"):
    field = {"R": "real", "C": "complex", "I": "integer", "P": "pattern"}[code[0]]
    spell = {
        "R": lambda x: f"{x:.16E}",
        "C": lambda x: f"{x.real:.16E} {x.imag:+.16E}",
        "I": lambda x: f"{int(x)}",
        "P": lambda x: "",
    }[code[0]]
    rows, cols = dense.shape
    if array:
        first = {"S": 0, "H": 0, "Z": 1}.get(code[1], -cols)
        body = [spell(dense[i, j]) for j in range(cols) for i in range(max(j + first, 0), rows)]
        sizes = f"{rows} {cols}"
    else:
        listed = stored(code, dense).tocoo()
        entries = zip(listed.row, listed.col, listed.data, strict=True)
        body = [f"{i + 1} {j + 1} {spell(x)}".strip() for i, j, x in entries]
        sizes = f"{rows} {cols} {len(body)}"
    layout = "array" if array else "coordinate"
    banner = f"%%MatrixMarket matrix {layout} {field} {MM_SYMMETRY[code[1]]}"
    return "\n".join([banner, f"% {title}", sizes, *body]) + "\n"
