"""PETSc's CG, in the Python that Debian's python3-petsc4py-real belongs to.

Its one argument is a file that holds a system. For each line of settings that it reads, it prints
the seconds of set-up and solve, the steps, and the true relative residual.
"""

import json
import sys
import time

import numpy as np
from petsc4py import PETSc

system = np.load(sys.argv[1])
b, node = PETSc.Vec().createWithArray(system["b"]), int(system["node"])
rows = system["indptr"], system["indices"], system["data"]
forms = {"aij": PETSc.Mat().createAIJ((b.size, b.size), bsize=node, csr=rows)}
for option in (PETSc.Mat.Option.SYMMETRIC, PETSc.Mat.Option.SPD):
    forms["aij"].setOption(option, True)

for number, line in enumerate(sys.stdin):
    form, settings, limit = json.loads(line)
    if form not in forms:
        forms[form] = forms["aij"].convert(form, PETSc.Mat())
    prefix, x = f"run{number}_", b.duplicate()
    PETSc.Options().insertString(f" {settings}".replace(" -", f" -{prefix}"))
    start = time.perf_counter()
    ksp = PETSc.KSP().create()
    ksp.setOptionsPrefix(prefix)
    ksp.setOperators(forms[form])
    ksp.setType("cg")
    ksp.setNormType(PETSc.KSP.NormType.UNPRECONDITIONED)
    ksp.setFromOptions()
    target, end = float(system["rtol"]) * b.norm(), start + limit
    ksp.setConvergenceTest(
        lambda _, __, size, target=target, end=end: size <= target or time.perf_counter() > end
    )
    ksp.solve(b, x)
    seconds = time.perf_counter() - start
    residual = (b - forms["aij"] * x).norm() / b.norm()
    print(json.dumps([seconds, ksp.getIterationNumber(), residual]), flush=True)
    ksp.destroy()
