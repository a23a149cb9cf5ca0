"""Compares the Jacobians of the flow and of the carried ions with finite differences."""

import numpy as np
from flow_cases import TABLES, thruster
from internals import simulation
from support import make_case

from corona_fem.runtime.parallel import world

DUCT = {"kind": "wire_duct", "emitter_radius": 1e-4, "plate_distance": 0.03, "wire_spacing": 0.05}


def worst_error(system, domain, name, step):
    state, part = system.state(), system.parts[name]
    direction, ahead, behind, exact = (system.vector() for _ in range(4))
    direction.array_w[part] = np.random.default_rng(world().rank).normal(
        size=part.stop - part.start
    )
    system.update_jacobian(state)
    for sign, rows in ((1, ahead), (-1, behind)):
        system.forget_sources()  # So that the linear rows are assembled too.
        system.residual(state + sign * step * direction, rows)
    system.load(state)
    system.matrix.mult(direction, exact)
    error = np.abs((ahead.array_r - behind.array_r) / (2 * step) - exact.array_r)
    pairs = [domain.largest(error[p], np.abs(exact.array_r[p])) for p in system.parts.values()]
    return max(miss / size if size else miss for miss, size in pairs)


for geometry in (thruster(0.003, domain_radius=0.3), DUCT):
    case = make_case(geometry, [20e3], flow={"velocity": 1}, mesh={"refinement": 0.5}, **TABLES)
    model = simulation(case)
    (step,) = case.steps()
    point = model.coupler(step).solve(step)
    gas, ions = model.coupler(step).solvers["flow"].finest, model.ions.drift.finest
    errors = [worst_error(gas.system, gas.domain, name, 1e-8) for name in gas.system.parts]
    errors.append(worst_error(ions.system, ions.domain, "density", 1e-6))
    wind = point.wind
    if world().rank == 0:
        print(max(errors), point.current, wind.net_thrust, wind.flow_rate, wind.wake.pressure.max())
