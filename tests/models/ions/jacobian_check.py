"""Compares the coupled Jacobian with finite differences, on any number of ranks."""

import numpy as np
from internals import drift_solver
from support import circle, electrodes, make_case

from corona_fem.runtime.parallel import world

ELLIPSE = {"name": "e", "shape": "ellipse", "center": [0, 0], "semi_axes": [4e-4, 2e-4]}
COLLECTORS = [circle("c", 0.03, 0, 0.01), circle("biased", 0, 0.02, 0.003, potential=19e3)]
LAWS = (
    {"law": "exponential", "reference_field": 1e5, "reference_density": 1e15},
    {"law": "avalanche", "avalanche_field": 5e5, "spreading_length": 1e-4},
)

ROW = electrodes([ELLIPSE], COLLECTORS, pitch=0.06)
TIPS = {"tip_radius": 3e-4, "thickness": 1e-3, "length": 4e-3, "gap": 0.02}
TURNED, SOLID = {"kind": "needle_to_plane", **TIPS}, {"kind": "needle_array", "pitch": 0.04, **TIPS}
POLES = electrodes(
    [circle("+", 0, 0, 1e-4), circle("-", 0.04, 0, 1e-4, voltage_factor=-1)], [], pitch=0.06
)
LOCAL, SPREAD = (each | {"onset_field": 1e7} for each in LAWS)

for geometry, law in ((ROW, LOCAL), (ROW, SPREAD), (TURNED, SPREAD), (SOLID, SPREAD), (POLES, {})):
    tables = {"injection": law, "mesh": {"refinement": 0.4}}
    case = make_case(geometry, **tables)
    solver = drift_solver(case)
    solver.solve(20e3)
    equations, system = solver.finest, solver.finest.system
    state, parts = system.state(), system.parts
    on_emitter = np.concatenate([each.emits for each in equations.carriers])

    # Away from the solution, and with many negative densities for the discontinuity capturing.
    rng = np.random.default_rng(world().rank)
    density = state.array_w[equations.densities]
    noise = rng.normal(0, 0.2, density.size)
    density[:] = np.where(on_emitter, (density + 0.01) * np.exp(noise), density + noise)
    equations.softness = 1e-3
    system.update_jacobian(state)

    everywhere = np.arange(state.local_size)
    groups = [everywhere[part] for name, part in parts.items() if "density" not in name]
    groups += [everywhere[equations.densities][each] for each in (on_emitter, ~on_emitter)]
    for name, changed in parts.items():
        direction, ahead, behind, exact = (system.vector() for _ in range(4))
        direction.array_w[changed] = rng.normal(size=changed.stop - changed.start)
        step = {"potential": 1e-10, "seed": 1e-9}.get(name, 1e-7)
        for sign, rows in ((1, ahead), (-1, behind)):
            system.forget_sources()  # So that the linear rows are assembled too.
            system.residual(state + sign * step * direction, rows)
        system.matrix.mult(direction, exact)
        error = np.abs((ahead.array_r - behind.array_r) / (2 * step) - exact.array_r)
        worst = [
            equations.domain.largest(error[rows], np.abs(exact.array_r[rows])) for rows in groups
        ]
        if world().rank == 0:
            print(max(miss / size if size else miss for miss, size in worst))
