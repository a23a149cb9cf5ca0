"""The ways into the solvers, for what no result shows: Jacobians, fallbacks and failures."""

from unittest.mock import patch

from corona_fem.models.flow.solver import FlowSolver
from corona_fem.models.simulation import Simulation
from corona_fem.runtime.clock import Clock
from corona_fem.runtime.parallel import world


def simulation(case):
    return Simulation(case, world(), Clock())


def drift_solver(case):
    return simulation(case).ions.drift


def without_steady_flow():
    """Within this context, no flow converges."""
    return patch.object(FlowSolver, "solve", lambda *_: False)
