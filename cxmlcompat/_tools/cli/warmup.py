"""`cxmlcompat warmup`."""

import argparse
from typing import Any

import numpy as np

from cxmlcompat._kernels.protocol import NARROW, REACHES, WIDEST_PANEL
from cxmlcompat._tools.cli.installation import backend
from cxmlcompat.params import IParam, RParam
from cxmlcompat.storage import Skyline
from cxmlcompat.symmetric import dsskys, dsskyx
from cxmlcompat.unsymmetric import duskyx
from hslcompat._tools.cli.terminal.progress import run_steps

_PANEL_HEIGHTS = (NARROW + 1, 48, 200)  # of bands that between them take every width of panel


def warmup(arguments: argparse.Namespace) -> None:
    run_steps({f"the skyline routines ({backend()} kernel) and the orderings": warm_up})


def warm_up() -> None:
    """Compile what the routines and `Skyline` need, in every variant that this processor uses."""
    Skyline.from_sparse([[2.0, -1.0], [-1.0, 2.0]], reorder=True)
    for height in (*REACHES, *_PANEL_HEIGHTS):
        n = 4 * height
        band = n * np.eye(n)
        if height in REACHES:  # One tall line is enough, and more would go to the panels.
            band[0, height] = band[height, 0] = 1
        else:
            band += np.triu(np.tri(n, k=height), -height)
        for symmetric in (True, False):
            matrix = Skyline.from_sparse(band, symmetric=symmetric)
            for count in (1, 8, WIDEST_PANEL) if height == NARROW else (1,):
                _drive(matrix, count)


def _drive(s: Skyline, count: int) -> None:
    n, b = s.n, np.ones(s.n * count)
    system = (b, n, 0 * b, n, np.zeros(count), np.zeros(count), count)
    name = "dsskyx" if s.symmetric else "duskyx"
    params = IParam(name, niwrk=5 * n, nrwrk=5 * n), RParam(name)
    work = np.zeros(5 * n, np.int32), np.zeros(5 * n)
    upper, lower = (s.au, s.au.copy(), s.iaudiag, s.nau), (s.al, s.al.copy(), s.ialdiag, s.nal)
    rest: list[Any] = [*system, *params, *work]
    if s.symmetric:
        dsskyx(n, *upper, *rest)
        dsskys(n, *upper[1:], b, n, count, IParam("dsskys", niwrk=5 * n), RParam("dsskys"), *work)
    else:
        duskyx(n, *upper, *lower, *rest)
