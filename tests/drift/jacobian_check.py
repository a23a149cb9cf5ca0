"""Compares the coupled Jacobian with finite differences, on any number of ranks."""

import numpy as np

from corona_fem.drift.solver import DriftSolver
from corona_fem.geometry.curves import place
from corona_fem.geometry.layout import free_electrodes
from corona_fem.geometry.meshing import mesh_layout
from corona_fem.geometry.shapes import circle, ellipse
from corona_fem.geometry.triangulation import Electrode
from corona_fem.injection.exponential import ExponentialLaw
from corona_fem.physics.gas import Gas

electrodes = [Electrode("e", True), Electrode("c", False), Electrode("biased", False, 19e3)]
outlines = [ellipse((4e-4, 2e-4)), place(circle(0.01), 0.03), place(circle(0.003), 0.02j)]
plan = mesh_layout(free_electrodes(electrodes, outlines, pitch=0.06), 0.4)
solver = DriftSolver(plan, ExponentialLaw(1e7, 1e5, 1e15), Gas(), 2e-4)
solver.solve(20e3)
system, space, state = solver.levels[0].system, solver.levels[0].space, solver.state

# Away from the solution, and with many negative densities for the refill.
rng = np.random.default_rng(space.comm.rank)
state.array_w[space.parts[1]] += rng.normal(0, 0.2, space.sizes[1])
system.update_jacobian(state)
for changed in space.parts:
    direction, ahead, behind, exact = (space.vector() for _ in range(4))
    direction.array_w[changed] = rng.normal(size=changed.stop - changed.start)
    step = 1e-10 if changed is space.parts[0] else 1e-7
    system.residual(state + step * direction, ahead)
    system.residual(state - step * direction, behind)
    system.jacobian.mult(direction, exact)
    error = np.abs((ahead.array_r - behind.array_r) / (2 * step) - exact.array_r)
    density_rows = np.arange(space.parts[1].start, space.parts[1].stop)
    for rows in (space.parts[0], density_rows[system.on_emitter], density_rows[~system.on_emitter]):
        worst, size = space.largest(error[rows], np.abs(exact.array_r[rows]))
        if space.comm.rank == 0:
            print(worst / size)
