"""The share of electrons that have not attached, along their paths."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from corona_fem.fem.blocks import BlockSystem, Equation
from corona_fem.fem.cell_measures import hat_slopes
from corona_fem.fem.direct import DirectSolver
from corona_fem.fem.domain import assign, own
from corona_fem.fem.linear import solve_transport
from corona_fem.injection.surface import FreeElectrons
from corona_fem.models.ions.equations import forms
from corona_fem.models.ions.equations.carriers import Carrier
from corona_fem.models.ions.equations.system import DriftEquations
from corona_fem.runtime.arrays import Booleans, Floats
from corona_fem.runtime.backend import ufl

# The equation is solved for the survival to the power 1 / _ROOT, which the mesh resolves.
_ROOT = 20.0


class Survival:
    """Of electrons that drift along `heading` from the `sources`, where that is their share.

    Where the heading points into the gas elsewhere on `closed`, none come in.
    """

    def __init__(
        self,
        equations: DriftEquations,
        heading: Any,
        sources: Booleans,
        share: Any,
        closed: Any = None,
    ) -> None:
        self._equations, domain = equations, equations.domain
        self._root = root = domain.function("survival", 1)
        self._attachment = attachment = domain.function("attachment", 0)
        self._strength = domain.sampler(ufl.sqrt(ufl.dot(heading, heading)), 0)
        charge, slopes = equations.carriers[0].charge, hat_slopes(domain.mesh)
        rate = forms.crossing_rate(heading, charge, equations.diffusivity, slopes)
        test = ufl.TestFunction(domain.space(1))
        upwind = forms.upwind_test(heading, ufl.sqrt(rate**2 + 4 * attachment**2), test)
        form = forms.electron_survival(heading, attachment, root) * upwind * domain.dx(4)
        if closed is not None:
            form += forms.no_inflow(heading, root, test, ufl.FacetNormal(domain.mesh)) * closed
        assign(root, share ** (1 / _ROOT), sources)
        self._system = BlockSystem([Equation(root, form, free=~sources)])

    @cached_property
    def _solver(self) -> DirectSolver:
        return DirectSolver(self._system.matrix)

    def solve(self, attachment: Callable[[Floats], Floats]) -> Floats:
        """At the state last loaded, for a coefficient [1/m] that depends on the field [V/m]."""
        scales, field = self._equations.scales, self._strength()
        rate = attachment(field * scales.field + 1e-9) * scales.length * (field + 1e-12)
        assign(self._attachment, rate / _ROOT)
        solve_transport(self._system, self._solver, self._equations.domain.mesh.topology.dim)
        return np.clip(own(self._root), 0.0, 1.0) ** _ROOT

    def destroy(self) -> None:
        self._solver.close()
        self._system.destroy()


class EmittedElectrons:
    """Those that leave a negative emitter's layer, and carry current until they attach."""

    def __init__(self, equations: DriftEquations, carrier: Carrier, law: FreeElectrons) -> None:
        self._carrier, self._law, self._domain = carrier, law, equations.domain
        share = law.share[carrier.among_emitters]
        self._survival = Survival(
            equations, carrier.field, carrier.emits, share, carrier.collector_ds
        )

    def update(self) -> float:
        """Returns the change of the ions' charge, over the peak density."""
        carrier, before = self._carrier, self._carrier.nodal_charge()
        assign(carrier.electrons, self._survival.solve(self._law.net_attachment))
        change, peak = self._domain.largest(
            np.abs(carrier.nodal_charge() - before), own(carrier.density)
        )
        return change / max(peak, 1e-4)

    def destroy(self) -> None:
        self._survival.destroy()
