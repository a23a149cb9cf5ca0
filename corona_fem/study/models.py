"""The three models behind one interface: set a case up, then solve its voltages."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any, Protocol

import numpy as np

from corona_fem.case.geometries import Coaxial
from corona_fem.case.law_file import law_document
from corona_fem.case.schema import Case
from corona_fem.drift.solution import FieldPiece
from corona_fem.drift.solver import DriftSolver
from corona_fem.errors import NotConvergedError
from corona_fem.fem.compilation import compiled_forms
from corona_fem.geometry.distribution import coordinate_element
from corona_fem.geometry.triangulation import MeshPlan
from corona_fem.output.results import Device, Point
from corona_fem.radial.grid import graded_grid
from corona_fem.runtime.parallel import Comm, on_each, on_root
from corona_fem.study.copies import whole_device
from corona_fem.study.law_choice import case_law, ion_mobility
from corona_fem.study.validity import law_warnings, thick_wire_warnings

# Called on every rank with each converged point, and a way to get this rank's fields.
type Keep = Callable[[Point, Callable[[], FieldPiece] | None], None]


class Clock:
    """The time spent on each stage [s]. A stage within another is not counted twice."""

    def __init__(self, announce: Callable[[str], None] = lambda stage: None) -> None:
        self.timings = dict.fromkeys(("law", "mesh", "compile", "solve", "output"), 0.0)
        self._announce = announce

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._announce(name)
        start = time.perf_counter() - sum(self.timings.values())
        yield
        self.timings[name] += time.perf_counter() - sum(self.timings.values()) - start


class Model(Protocol):
    device: Device
    newton_iterations: int

    def solve(self, voltages: list[float], keep: Keep) -> list[str]:
        """Solve what can be solved, and return the reasons for the rest."""

    def close(self) -> None: ...


def _each_voltage(voltages: list[float], solve: Callable[[float], None]) -> list[str]:
    failures = []
    # From the top down, because each curve is smoothest, and easiest to extrapolate, up there.
    for voltage in sorted(voltages, reverse=True):
        try:
            solve(voltage)
        except NotConvergedError as error:
            failures.append(str(error))
    return failures


class Drift:
    def __init__(self, case: Case, comm: Comm, clock: Clock, plan: MeshPlan | None = None) -> None:
        """`plan` is the case's mesh, if rank 0 has made it already."""
        with clock.stage("mesh"):
            self.plan = on_root(comm, lambda: plan or case.geometry.mesh(case.mesh.refinement))
            curvatures, gaps = self.plan.curvatures(), self.plan.gaps()
        with clock.stage("law"):
            law = on_root(comm, lambda: case_law(case, curvatures))
            mobility = ion_mobility(case, law, curvatures)
        with clock.stage("compile"):
            # Rank 0 goes first, so that the others find the forms in the cache.
            on_root(comm, _compile)
            on_each(comm, _compile)
        with clock.stage("solve"):
            self._solver = DriftSolver(self.plan, law, case.gas.state(), mobility, comm)
            self.device = Device(
                onset_voltages=self._solver.onset_voltages,
                onset_field=self._solver.onset_field,
                unknowns=self._solver.unknowns,
                cells=self.plan.cell_count,
                ion_mobility=mobility,
                law=law_document(law),
                gaps=gaps,
                lowest_potential=min(e.potential for e in self.plan.electrodes if not e.emits),
                warnings=tuple(
                    dict.fromkeys((*self.plan.notes, *law_warnings(law, curvatures, gaps)))
                ),
            )
        self.newton_iterations = 0

    def solve(self, voltages: list[float], keep: Keep) -> list[str]:
        solver, copies = self._solver, self.plan.copies
        failures = _each_voltage(
            voltages, lambda v: keep(whole_device(solver.solve(v), copies), solver.fields)
        )
        self.newton_iterations = solver.newton_iterations
        return failures

    def close(self) -> None:
        self._solver.close()


def _compile() -> None:
    compiled_forms(coordinate_element())


class _Radial:
    """The radial models are so quick that every rank solves them for itself."""

    def __init__(self, case: Case, clock: Clock) -> None:
        assert isinstance(case.geometry, Coaxial)
        self._radius, self._gaps = case.geometry.emitter_radius, {"emitter": case.geometry.gap}
        self._gas = case.gas.state()
        self.newton_iterations = 0
        with clock.stage("mesh"):
            self._grid = graded_grid(
                self._radius, case.geometry.gap, self._gas, case.mesh.refinement
            )

    def close(self) -> None:
        """They hold nothing but arrays."""


class RadialDrift(_Radial):
    def __init__(self, case: Case, comm: Comm, clock: Clock) -> None:
        # Here and below: only the radial models need SciPy, which is slow to load.
        from corona_fem.radial.macroscopic import RadialDriftModel

        super().__init__(case, clock)
        curvatures = {"emitter": np.array([1 / self._radius])}
        with clock.stage("law"):
            law = on_root(comm, lambda: case_law(case, curvatures))
            mobility = ion_mobility(case, law, curvatures)
        self._model = RadialDriftModel(self._grid, self._gas, law, mobility)
        self.device = Device(
            onset_voltages={"emitter": self._model.onset_voltage()},
            onset_field=float(law.on_surface(curvatures["emitter"]).onset_field[0]),
            unknowns=self._model.unknowns,
            cells=self._grid.midpoints.size,
            ion_mobility=mobility,
            law=law_document(law),
            gaps=self._gaps,
            warnings=tuple(law_warnings(law, curvatures, self._gaps)),
        )

    def solve(self, voltages: list[float], keep: Keep) -> list[str]:
        failures = _each_voltage(voltages, lambda voltage: keep(self._model.solve(voltage), None))
        self.newton_iterations = self._model.newton_iterations
        return failures


class FullScale(_Radial):
    def __init__(self, case: Case, comm: Comm, clock: Clock) -> None:
        from corona_fem.radial.equations import FullScaleEquations
        from corona_fem.radial.full_scale import FullScaleModel

        super().__init__(case, clock)
        self._method = case.model.method
        with clock.stage("solve"):
            equations = FullScaleEquations(
                self._grid, self._gas, photoionization=case.model.photoionization
            )
            self._model = FullScaleModel(equations)
        thick = thick_wire_warnings("emitter", self._radius, self._gas)
        self.device = Device(
            onset_voltages={"emitter": self._model.onset.voltage},
            onset_field=self._model.onset.surface_field,
            unknowns=equations.size - 1,
            cells=self._grid.midpoints.size,
            ignition_voltage=self._model.ignition.voltage,
            gaps=self._gaps,
            warnings=(*self._model.warnings(), *(thick if equations.photoionization else ())),
        )

    def solve(self, voltages: list[float], keep: Keep) -> list[str]:
        curve = self._model.curve(voltages, method=self._method, on_point=lambda p: keep(p, None))
        self.newton_iterations = curve.newton_iterations
        return [curve.stop_reason] if curve.stop_reason else []


MODELS: dict[str, Any] = {"drift": Drift, "radial_drift": RadialDrift, "full_scale": FullScale}
