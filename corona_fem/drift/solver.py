"""The drift model of one device, from its mesh and law to the solution at any voltage."""

from itertools import pairwise

from corona_fem.drift.continuation import Continuation, solve_finer
from corona_fem.drift.feedback import Feedback
from corona_fem.drift.fields import field_piece
from corona_fem.drift.integrals import Integrals
from corona_fem.drift.newton import Newton
from corona_fem.drift.solution import FieldPiece, OperatingPoint
from corona_fem.drift.space import CoupledSpace, interpolation
from corona_fem.drift.system import DriftSystem
from corona_fem.drift.uncharged import UnchargedDevice
from corona_fem.errors import NotConvergedError
from corona_fem.fem.linear import LARGE
from corona_fem.geometry.distribution import distribute
from corona_fem.geometry.triangulation import MeshPlan
from corona_fem.injection.surface import InjectionLaw
from corona_fem.physics.gas import Gas
from corona_fem.runtime.backend import MPI

# A coarser mesh with more unknowns than this gives up its factors before a finer one is solved.
_FACTORS_WORTH_KEEPING = 50_000


class DriftSolver:
    """Every method is collective. Close the solver after use.

    The search for a solution happens on the base mesh. Each finer mesh starts from the last one's
    solution, and then needs only a factorization or two.
    """

    def __init__(
        self,
        plan: MeshPlan,
        law: InjectionLaw,
        gas: Gas,
        mobility: float,
        comm: MPI.Intracomm = MPI.COMM_WORLD,
    ) -> None:
        self._gas, self._mobility = gas, mobility
        gap = min(plan.gaps().values())
        self.levels = [
            Newton(DriftSystem(CoupledSpace(mesh), law)) for mesh in distribute(plan, comm, gap)
        ]
        base, finest = self.levels[0], self.levels[-1]
        for level in self.levels[1:]:
            level.forget_factors(single_precision=level.space.unknowns >= LARGE)
        feedback = Feedback(base.system, gas)
        self._uncharged = UnchargedDevice(base, feedback, gap, gas)
        self._continuation = Continuation(base, feedback, self._uncharged)
        self._integrals = Integrals(finest.system, mobility)
        self.onset_voltages = self._uncharged.onset_voltages
        self.onset_field = self._uncharged.onset_field
        self.unknowns = finest.space.unknowns

        unit = self._uncharged.unit
        for coarse, fine in pairwise(self.levels):
            unit = interpolation(coarse.space, fine.space, unit)
        finest.space.load(unit)
        finest.space.unit_potential.x.array[:] = finest.space.potential.x.array

    @property
    def newton_iterations(self) -> int:
        return sum(level.iterations for level in self.levels)

    def solve(self, voltage: float) -> OperatingPoint:
        """The solution at an applied voltage. Near the last voltage it is found fastest."""
        potentials = self._uncharged.potentials(voltage)
        state = self._continuation.solve(voltage)
        for coarse, fine in pairwise(self.levels):
            if state is not None:
                if coarse.space.unknowns > _FACTORS_WORTH_KEEPING:
                    coarse.forget_factors(single_precision=coarse.single_precision)
                fine.system.apply(potentials, coarse.system.scales, self._gas.thermal_voltage)
                fine.system.relief = fine.system.relief_at(self._continuation.depths)
                state = solve_finer(coarse, fine, state)
        if state is None:
            raise NotConvergedError(
                f"Newton's method found no steady state at {voltage / 1e3:.6g} kV. A different "
                "mesh.refinement often helps."
            )
        self.state = state
        return self._integrals.operating_point(state, voltage, potentials)

    def fields(self) -> FieldPiece:
        """This rank's part of the fields at the voltage last solved."""
        return field_piece(self.levels[-1].system, self.state, self._mobility)

    def close(self) -> None:
        for level in self.levels:
            level.destroy()
