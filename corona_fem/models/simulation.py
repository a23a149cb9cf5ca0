"""The drift model, set up from a case, and the table of all three models."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from typing import Any

from corona_fem.case.law_file import law_document
from corona_fem.case.schema import Case
from corona_fem.errors import NotConvergedError
from corona_fem.fem.compilation import WHILE_COMPILING
from corona_fem.models.coupler import CoupledSolver
from corona_fem.models.flow.extent import FlowExtent
from corona_fem.models.flow.meshing import CaseMesh, case_mesh, flow_conditions
from corona_fem.models.interface import Clock, Keep, each_voltage
from corona_fem.models.ions.equations.laplace import LaplaceField, laplace_fields
from corona_fem.models.ions.equations.poles import Poles, poles_at
from corona_fem.models.ions.law_choice import case_ions, case_law, follows_field_lines
from corona_fem.models.ions.notices import humidity_warning, law_warnings
from corona_fem.models.ions.radial import FullScale, RadialDrift
from corona_fem.models.ions.solver.drift import DriftSolver
from corona_fem.models.memory_need import check_memory
from corona_fem.output.files.paraview import with_both_signs
from corona_fem.results.copies import whole_device
from corona_fem.results.result import Device
from corona_fem.runtime.parallel import Comm, on_root

# A mesh this coarse gives the room's effect to about one point in a hundred.
_ROOM_REFINEMENT = 0.5
# A voltage [V] beside which any fixed potential is small.
_OVERWHELMING = 1e12


def _currents(solver: DriftSolver, voltages: list[float]) -> dict[float, float]:
    currents = {}
    for voltage in voltages:
        with suppress(NotConvergedError):
            currents[voltage] = solver.solve(voltage).current
    return currents


def _shared_mesh(comm: Comm, make: Callable[[], CaseMesh]) -> tuple[CaseMesh, int]:
    """Rank 0 makes it and keeps it whole, and the others get its boundary. Returns its size too."""
    whole = []

    def boundary() -> tuple[CaseMesh, int]:
        whole.append(mesh := make())
        return replace(mesh, plan=mesh.plan.boundary_only()), mesh.plan.cell_count

    mesh, cells = on_root(comm, boundary)
    return whole[0] if whole else mesh, cells


class Drift:
    def __init__(self, case: Case, comm: Comm, clock: Clock, made: CaseMesh | None = None) -> None:
        """`made` is the case's mesh, if rank 0 has made it already."""
        self._case, self._comm, self._clock = case, comm, clock
        with clock.stage("mesh"):
            mesh, cells = _shared_mesh(comm, lambda: made or case_mesh(case))
            self.plan, self._room = mesh.plan, on_root(comm, case.geometry.in_room)
            gaps = self.plan.gaps()
            check_memory(comm, cells, self.plan.base.dimension, with_flow=bool(mesh.passages))
        with self._solving():
            devices = laplace_fields(self.plan, comm)
            self._devices, self._passages, gas = devices, mesh.passages, case.gas.state()
            sign, voltages = case.voltage.sign, sorted(case.voltage.all(), key=abs)
            self._poles = {each: poles_at(devices[-1], each, sign, gas) for each in voltages}
            self._main_poles = self._poles[voltages[-1]]
            # These cover the voltages that a later run may add to the same files.
            ends = [poles_at(devices[-1], each, sign, gas) for each in (0.0, sign * _OVERWHELMING)]
            signs = {each for poles in (*ends, *self._poles.values()) for each in poles.signs}
            self._has_both_signs = len(signs) > 1
            conductors = [
                replace(conductor, sign=each)
                for index, conductor in enumerate(devices[-1].conductors)
                for each in {poles.signs[index] for poles in self._poles.values()}
            ]
            traced = on_root(comm, lambda: follows_field_lines(case))
            lines = devices[-1].all_field_lines() if traced else None
        with clock.stage("law"):
            self._law = law = on_root(comm, lambda: case_law(case, conductors, lines))
            self._ions = ions = case_ions(case, law, conductors)
        with self._solving():
            self._solvers: dict[Poles, tuple[DriftSolver, CoupledSolver | None]] = {}
            self.solver, self.coupled = self._solvers_for(self._main_poles)
        solver, poles = self.solver, self._main_poles
        notes = [each.text for each in self.plan.notes]
        warnings = *notes, *law_warnings(law, conductors, gaps), *humidity_warning(case)
        self.device = Device(
            onset_voltages=solver.onset_voltages,
            onset_field=solver.onset_field,
            unknowns=solver.unknowns + (self.coupled.unknowns if self.coupled else 0),
            cells=cells,
            ion_mobility=ions.mobility(poles.mirror),
            negative_ion_mobility=ions.negative_mobility if poles.is_bipolar else None,
            ignition_voltage=solver.ignition_voltage,
            law=law_document(law),
            gaps=gaps,
            lowest_potential=min(
                (e.potential for e in self.plan.electrodes if not e.emits), default=0.0
            ),
            voltage_sign=sign,
            emitter_signs=solver.signs,
            supply={each.name: (each.potential, each.factor) for each in self.plan.electrodes},
            warnings=tuple(dict.fromkeys(warnings)),
            room_distance=self._room and self._room[1],
            space=str(self.plan.space),
            copies=self.plan.copies.count,
            mirrors=self.plan.copies.mirrors,
        )
        self.newton_iterations = 0

    @contextmanager
    def _solving(self) -> Iterator[None]:
        token = WHILE_COMPILING.set(lambda: self._clock.stage("compile"))
        try:
            with self._clock.stage("solve"):
                yield
        finally:
            WHILE_COMPILING.reset(token)

    def _solvers_for(self, poles: Poles) -> tuple[DriftSolver, CoupledSolver | None]:
        """Fixed potentials can give an emitter one sign at low voltages, and the other at high."""
        if poles not in self._solvers:
            solver, coupled, flow = self._drift_solver(self._devices, poles), None, self._case.flow
            if flow and self._passages:
                conditions = flow_conditions(flow, self._case.gas.state())
                coupled = CoupledSolver(solver, FlowExtent(self.plan, self._passages), conditions)
            self._solvers[poles] = solver, coupled
        return self._solvers[poles]

    def _drift_solver(self, devices: list[LaplaceField], poles: Poles) -> DriftSolver:
        """With a flow, its ions move in the undisturbed stream until they are given another."""
        gas, flow = self._case.gas.state(), self._case.flow
        solver = DriftSolver(devices, self._law, gas, self._ions, poles, carried=flow is not None)
        if flow:
            solver.blow(flow.velocity)
        return solver

    @property
    def keeps_its_poles(self) -> bool:
        """Whether each emitter has one sign at all of the case's voltages."""
        return len(set(self._poles.values())) == 1

    def leave_out_room(self) -> None:
        self._room = None

    def _currents_in_room(self, voltages: list[float]) -> dict[float, float]:
        """Within grounded walls, at the highest and the lowest voltage with a corona."""
        device, poles = self.device, self._main_poles
        lit = [v for v in voltages if abs(v) > device.drive(device.lighting_voltage)]
        lit = sorted((v for v in lit if self._poles.get(v, poles) == poles), key=abs)
        if self._room is None or not lit:
            return {}
        walled = self._room[0]
        plan = on_root(self._comm, lambda: walled.mesh(_ROOM_REFINEMENT))
        devices = laplace_fields(plan, self._comm)
        signs = tuple(self.solver.signs[each.name] for each in devices[-1].conductors)
        solver = self._drift_solver(devices, replace(poles, signs=signs))
        currents = _currents(solver, list(dict.fromkeys([lit[-1], lit[0]])))
        solver.close()
        return currents

    def solve(self, voltages: list[float], keep: Keep) -> list[str]:
        with self._solving():
            in_room = self._currents_in_room(voltages)
            # The room's effect is measured without the ions' own wind.
            windless = _currents(self.solver, list(in_room)) if self.coupled else None

        def solve(voltage: float) -> None:
            poles = self._poles.get(voltage, self._main_poles)
            drift, coupled = self._solvers_for(poles)
            solver = coupled or drift
            point = whole_device(solver.solve(voltage), self.plan.copies)
            current = point.current if windless is None else windless.get(voltage, 0.0)
            if voltage in in_room and current:
                point = replace(point, room_effect=in_room[voltage] / current - 1)
            if self._has_both_signs:
                keep(point, lambda: with_both_signs(solver.fields(), poles.mirror))
            else:
                keep(point, solver.fields)

        failures = each_voltage(voltages, solve)
        self.newton_iterations = sum((c or d).newton_iterations for d, c in self._solvers.values())
        return failures

    def close(self) -> None:
        for drift, coupled in self._solvers.values():
            (coupled or drift).close()


MODELS: dict[str, Any] = {"drift": Drift, "radial_drift": RadialDrift, "full_scale": FullScale}
