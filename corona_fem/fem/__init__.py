"""What any field problem needs: compiled forms, block systems, linear solvers and Newton."""

# ruff: noqa: F401 (these names are for the other packages)
from corona_fem.fem.blocks import BlockSystem, Equation, NodalTerm
from corona_fem.fem.cell_measures import at_vertices, cell_width, hat_slopes
from corona_fem.fem.compilation import WHILE_COMPILING, compiled
from corona_fem.fem.direct import DirectSolver
from corona_fem.fem.domain import Domain, Measure, assemble, assign, own
from corona_fem.fem.levels import Level, levels_of
from corona_fem.fem.linear import solve_laplace, solve_once, solve_transport
from corona_fem.fem.newton import BRISK, CAUTIOUS, Newton, Pace
from corona_fem.fem.transfer import prolong
