"""The electrons that reach an emitter from the collectors, and the field that they spare it."""

from typing import Any

import numpy as np

from corona_fem.arrays import Floats
from corona_fem.backend import PETSc, dolfinx
from corona_fem.drift.newton import direct_solver
from corona_fem.drift.space import DENSITY
from corona_fem.drift.system import DriftSystem
from corona_fem.physics.gas import Gas

# The equation is solved for the survival to the power 1 / _ROOT, which the mesh resolves.
_ROOT = 20.0
# A smaller share of the onset field is left out.
_NEGLIGIBLE = 1e-5


def attachment_coefficient(field: Floats, gas: Gas) -> Floats:
    # Only derived laws have feedback, so runs with other laws need not load SciPy.
    from corona_fem.physics import attachment

    return attachment.attachment_coefficient(field, gas)


class Feedback:
    """Finds ψ = ∫ η ds along each field line from a transport equation against the field."""

    def __init__(self, system: DriftSystem, gas: Gas) -> None:
        self._system, self._gas = system, gas

    def matters(self) -> bool:
        """Whether any electron gets across at the potentials last applied."""
        law = self._system.law
        if law.feedback is None:
            return False
        share = law.feedback.relief(self._least_depth()) / law.onset_field
        return self._system.space.largest(share)[0] > _NEGLIGIBLE

    def _least_depth(self) -> Floats:
        """η falls with the field and is convex, so a uniform field across the gap is the best."""
        scales = self._system.scales
        return attachment_coefficient(np.array([scales.field]), self._gas) * scales.length * 0.95

    def relief(self, state: Any) -> Floats:
        """The relief [V/m] at this rank's density nodes."""
        system, space, scales = self._system, self._system.space, self._system.scales
        assert system.law.feedback is not None
        space.load(state)
        center = np.full((1, space.mesh.topology.dim), 1 / (space.mesh.topology.dim + 1))
        field = np.linalg.norm(space.gradient(space.potential, center)[:, 0], axis=-1)
        rate = attachment_coefficient(field * scales.field + 1e-9, self._gas) * (field + 1e-12)
        space.attachment.x.array[space.attachment.function_space.dofmap.list[:, 0]] = (
            rate * scales.length / _ROOT
        )

        # Electrons start where field lines end on a collector.
        sources = (system.electrode >= 0) & ~system.on_emitter
        matrix = dolfinx.fem.petsc.assemble_matrix(space.form("survival"))
        matrix.assemble()
        matrix.zeroRowsLocal(np.flatnonzero(sources).astype(PETSc.IntType))
        survival, right_side = matrix.createVecs()
        right_side.array_w[:] = sources
        solver = direct_solver(PETSc.KSP().create(space.comm), "corona_survival_")
        solver.setOperators(matrix)
        solver.solve(right_side, survival)
        depth = -_ROOT * np.log(np.maximum(survival.array_r[system.on_emitter], 1e-10))
        for item in (solver, matrix, survival, right_side):
            item.destroy()
        relief = np.zeros(space.sizes[DENSITY])
        relief[system.on_emitter] = system.law.feedback.relief(np.maximum(depth, self._least_depth()))
        return relief
