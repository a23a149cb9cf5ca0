"""The electrons that reach an emitter from the collectors, and the field that they spare it."""

from typing import Any

import numpy as np

from corona_fem.drift.system import DriftSystem
from corona_fem.fem.linear import direct_solver
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats
from corona_fem.runtime.backend import PETSc, dolfinx

# The equation is solved for the survival to the power 1 / _ROOT, which the mesh resolves.
_ROOT = 20.0
# A smaller share of the onset field is left out.
_NEGLIGIBLE = 1e-4


def attachment_coefficient(field: Floats, gas: Gas) -> Floats:
    # Only derived laws have feedback, so runs with other laws need not load SciPy.
    from corona_fem.physics import attachment

    return attachment.attachment_coefficient(field, gas)


class Feedback:
    """Finds ψ = ∫ η ds along each field line from a transport equation against the field.

    Each emitter gets the mean of e^(−ψ) over its surface, weighted by the size of the avalanches.
    Its photons spread the seeds around it; applied node by node, the loop would make filaments.
    """

    def __init__(self, system: DriftSystem, gas: Gas) -> None:
        self._system, self._gas = system, gas

    def _matters(self) -> bool:
        """Whether any electron gets across at the potentials last applied."""
        system = self._system
        relief = system.relief_at(np.repeat(self._least_depth(), system.space.emits.size))
        return system.space.largest(relief / system.law.onset_field)[0] > _NEGLIGIBLE

    def _least_depth(self) -> Floats:
        """η falls with the field and is convex, so a uniform field across the gap is the best."""
        scales = self._system.scales
        return attachment_coefficient(np.array([scales.field]), self._gas) * scales.length * 0.95

    def depths(self, state: Any) -> Floats:
        """ψ for each electrode: infinite where it does not matter."""
        system, space = self._system, self._system.space
        depths = np.full(space.emits.size, np.inf)
        if system.law.feedback is None or not self._matters():
            return depths
        survival = self._survival(state)
        excess = system.emitter_field(state) * system.scales.field - system.law.onset_field
        growth = np.clip(excess / system.law.feedback.avalanche_field, -300, 300)
        weight = np.exp(growth) * system.area[system.on_emitter]
        surviving, total = (
            space.comm.allreduce(np.bincount(system.emitter_of_node, each, depths.size))
            for each in (weight * survival, weight)
        )
        mean = surviving[space.emits] / total[space.emits]
        depths[space.emits] = np.maximum(-np.log(mean + 1e-300), self._least_depth())
        return depths

    def _survival(self, state: Any) -> Floats:
        """e^(−ψ) at this rank's emitter nodes."""
        system, space, scales = self._system, self._system.space, self._system.scales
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
        solver = direct_solver(matrix)
        solver.solve(right_side, survival)
        result = np.clip(survival.array_r[system.on_emitter], 0.0, 1.0) ** _ROOT
        for item in (solver, matrix, survival, right_side):
            item.destroy()
        return result
