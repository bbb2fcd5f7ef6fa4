"""`cxmlcompat warmup`."""

import argparse

import numpy as np

from cxmlcompat._tools.cli.installation import backend
from cxmlcompat.params import IParam, RParam
from cxmlcompat.storage import Skyline
from cxmlcompat.symmetric import dsskyx
from hslcompat._tools.cli.progress import run_steps


def warmup(arguments: argparse.Namespace) -> None:
    run_steps({f"the skyline routines ({backend()} kernel) and the orderings": warm_up})


def warm_up() -> None:
    """Compile what the routines and `Skyline` need with the kernel in use.

    Each kernel has one signature, which serves both families and all storage modes.
    """
    s = Skyline.from_sparse([[2.0, -1.0], [-1.0, 2.0]], reorder=True)
    system = (np.ones(2), 2, np.zeros(2), 2, np.zeros(1), np.zeros(1), 1)
    rest = (IParam(niwrk=6, nrwrk=6), RParam(), np.zeros(6, np.int32), np.zeros(6))
    dsskyx(2, s.au, s.au.copy(), s.iaudiag, s.nau, *system, *rest)
