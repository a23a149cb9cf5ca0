"""The ways into the solvers, for what no result shows: Jacobians, fallbacks and failures."""

from unittest.mock import patch

from corona_fem.models.flow.solver import FlowSolver
from corona_fem.models.simulation import Clock, Drift
from corona_fem.runtime.parallel import world


def drift_model(case):
    """It has the ions' `solver` and, with a flow, the `coupled` one."""
    return Drift(case, world(), Clock())


def without_steady_flow():
    """Within this context, no flow converges."""
    return patch.object(FlowSolver, "solve", lambda *_: False)
