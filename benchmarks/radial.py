"""The full-scale curve and law for 50 µm and 9 cm, against a SUNDIALS ramp of the same equations.

IDA gets every advantage: the exact Jacobian with the same bordered LU, the same slow ramp, and the
fastest of several settings that still gives the current to 0.5 %. Both ramps are given the onset.
"""

from collections.abc import Iterator
from contextlib import redirect_stdout
from io import StringIO
from itertools import product

import numpy as np
from sksundae.ida import IDA, IDAPrecond

from benchmarks.measure import Row, medians, seconds
from corona_fem.injection.fitting import effective_mobility, working_range_fit
from corona_fem.physics.gas import Gas
from corona_fem.radial.continuation import dark_state, onset_state
from corona_fem.radial.diagnostics import describe
from corona_fem.radial.equations import VOLTAGE, FullScaleEquations, nodal
from corona_fem.radial.full_scale import FullScaleModel
from corona_fem.radial.grid import graded_grid
from corona_fem.radial.profiles import law_samples
from corona_fem.radial.ramp import Schedule, absolute_tolerances
from corona_fem.radial.steady import SteadySolver

RADIUS, GAP, VOLTAGES = 50e-6, 0.09, np.geomspace(6.4e3, 50e3, 10).tolist()
ACCURACY = 0.005


def _equations() -> FullScaleEquations:
    return FullScaleEquations(graded_grid(RADIUS, GAP, Gas()), Gas(), photoionization=True)


def _with_law(points: list, onset_field: float) -> np.ndarray:
    samples = law_samples(points, RADIUS, GAP)
    effective_mobility(samples, working_range_fit(samples, onset_field), RADIUS)
    return np.array(samples.current)


def _own(model: FullScaleModel, method: str) -> np.ndarray:
    return _with_law(model.curve(VOLTAGES, method=method).points, model.onset.surface_field)


def _sundials(model: FullScaleModel, tolerances: np.ndarray, rtol: float, order: int) -> np.ndarray:
    equations = model.equations
    schedule = Schedule.quasi_steady(equations.grid, equations.gas, model.ignition.voltage)
    held = {}

    def terms(time: float, values: np.ndarray):
        return equations.at(np.append(values, schedule.voltage(time)))

    def residual(time, values, rates, result):
        held["terms"] = terms(time, values)
        result[:] = equations.mass * rates + held["terms"].residual()

    def factor(_time, _values, _rates, _result, shift):
        scales = equations.scales(held["terms"].state)
        held["jacobian"] = held["terms"].jacobian(shift=shift).factor(scales, held=VOLTAGE)

    def precondition(_time, _values, _rates, _result, vector, solved, _shift, _tolerance):
        solved[:] = held["jacobian"].solve(vector)

    start = dark_state(SteadySolver(equations), schedule.start)[:VOLTAGE]
    slope = (equations.uncharged_state(schedule.rate))[:VOLTAGE]
    solver = IDA(
        residual,
        rtol=rtol,
        atol=tolerances * rtol,
        max_order=order,
        max_num_steps=1500,
        first_step=0.1 * schedule.time(model.ignition.voltage),
        linsolver="gmres",
        precond=IDAPrecond(factor, precondition),
        # Without this, IDA follows the unlit root through the onset.
        constraints_idx=[start.size - 1],
        constraints_type=[1],
    )
    times = [0.0, *map(schedule.time, VOLTAGES)]
    with np.errstate(all="ignore"), redirect_stdout(StringIO()):
        solution = solver.solve(times, start, slope)
    if not solution.success:
        return np.full(len(VOLTAGES), np.inf)
    points = [describe(terms(*each)) for each in zip(solution.t[1:], solution.y[1:], strict=True)]
    if min(point.current for point in points) < 1e-7:  # It has missed the ignition.
        return np.full(len(VOLTAGES), np.inf)
    return _with_law(points, model.onset.surface_field)


def rows(repeats: int) -> Iterator[Row]:
    model = FullScaleModel(_equations())
    exact = _own(model, "continuation")
    tolerances = absolute_tolerances(onset_state(SteadySolver(model.equations), model.ignition))

    # IDA has to see the background's few electrons, or it steps over the ignition.
    potential = nodal(tolerances)[0].copy()
    tolerances *= 1e-8
    nodal(tolerances)[0] = potential

    def cost(setting: tuple[float, int]) -> float:
        found = []
        time = seconds(lambda: found.append(_sundials(model, tolerances, *setting)))
        return time if np.abs(found[0] / exact - 1).max() < ACCURACY else np.inf

    settings = product((0.3, 0.1, 0.03, 0.01), (2, 3))
    costs = {setting: cost(setting) for setting in settings}
    best = min(costs, key=costs.get)
    assert np.isfinite(costs[best]), "no setting of IDA is accurate enough"
    assert np.abs(_own(model, "ramp") / exact - 1).max() < ACCURACY
    baseline, continuation, ramp = medians(
        3 * repeats,
        lambda: cost(best),
        lambda: seconds(lambda: _own(FullScaleModel(_equations()), "continuation")),
        lambda: seconds(lambda: _own(model, "ramp")),
    )
    ida = f"IDA (rtol {best[0]:g}, order {best[1]}) {baseline:.2f} s"
    yield Row(
        "Full scale: speed-up of continuation",
        f"{ida}, ours {continuation:.2f} s",
        baseline / continuation,
    )
    yield Row("Full scale: speed-up of the TS ramp", f"ours {ramp:.2f} s", baseline / ramp, 1)
