"""`cxmlcompat warmup`."""

import argparse

from cxmlcompat._cli.upkeep import backend
from cxmlcompat._warmup import warm_up
from hslcompat._cli.progress import run_steps


def warmup(arguments: argparse.Namespace) -> None:
    run_steps({f"the skyline routines ({backend()} kernel) and the orderings": warm_up})
