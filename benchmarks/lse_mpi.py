"""Time and peak memory a rank of LSE on 1, 2 and 4 ranks, each with one thread."""

import importlib.util
import json
import math
import os
import shutil
import sys
from typing import Any

from benchmarks.common import report, summarize
from benchmarks.mpirun import mpirun
from hslcompat._base.build import BuildError
from hslcompat.elemental._parallel import shims

PROBLEMS = {
    "dense, 20,000 × 2,000, p = 200": "dense 20000 2000 200",
    "sparse, 700² grid, p = 5": "sparse 700 700",
    "sparse, 50³ grid, p = 5": "sparse 50 50 50",
}
RANK = [sys.executable, "-m", "mpi4py", "-c", "from benchmarks.mpi_rank import main; main()"]


def measure(name: str, arguments: str) -> list[list[object]]:
    runs: dict[int, dict[str, Any]] = {
        ranks: json.loads(mpirun(ranks, [*RANK, *arguments.split()])) for ranks in (1, 2, 4)
    }
    rows: list[list[object]] = []
    for ranks, run in runs.items():
        if not math.isclose(run["norm"], runs[1]["norm"], rel_tol=1e-9):
            raise SystemExit(f"{name}: the solution on {ranks} ranks differs")
        timed = ranks <= (os.cpu_count() or 1)
        times = [run["seconds"], runs[1]["seconds"] / run["seconds"]] if timed else ["", ""]
        peaks = ", ".join(f"{peak / 1e6:.0f}" for peak in run["peaks"])
        rows.append([name, ranks, *times, peaks, f"{max(run['peaks']) / runs[1]['peaks'][0]:.0%}"])
    summarize(f"Two ranks against one, {name}", [runs[1]["seconds"] / runs[2]["seconds"]])
    share = max(runs[4]["peaks"]) / runs[1]["peaks"][0]
    summarize(f"Memory of the largest of four ranks over one rank's, {name}", [share])
    return rows


def main() -> None:
    if not (shutil.which("mpirun") and importlib.util.find_spec("mpi4py")):
        print("skipped: this needs mpirun and mpi4py")
        return
    try:
        shims.build()
    except BuildError as error:
        print(f"skipped: {error}")
        return
    header = ["problem", "ranks", "s", "speed-up", "peak of each rank, MB", "largest ÷ one rank's"]
    report("lse-mpi", header, [row for item in PROBLEMS.items() for row in measure(*item)])


if __name__ == "__main__":
    main()
