"""The block system and Newton on problems other than drift, with exact solutions."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

from corona_fem import MachineError
from corona_fem.fem.blocks import BlockSystem, Equation
from corona_fem.fem.compilation import compiled
from corona_fem.fem.direct import DirectSolver
from corona_fem.fem.domain import Domain, assign
from corona_fem.fem.linear import solve_linear
from corona_fem.fem.newton import Newton
from corona_fem.fem.transfer import prolong
from corona_fem.geometry.mesh.distribution import distribute
from corona_fem.geometry.planar.layout import coaxial
from corona_fem.geometry.planar.meshing import mesh_layout
from corona_fem.runtime.backend import MPI, PETSc, dolfinx, ufl


class Plain:
    """A problem that needs no help."""

    measured, least_scale = (), 1.0

    def __init__(self, system):
        self.system = system

    def inertia(self, damping):
        return {}

    def step_size(self, state, step):
        return np.abs(step.array_r).max()

    def trust_ratio(self, state, step):
        return 1.0

    def limit(self, state, step, size):
        pass

    def follow(self, easing, size):
        return 0.0


def interior(function):
    space = function.function_space
    points = space.tabulate_dof_coordinates()[:, : space.mesh.geometry.dim]
    return ((points > 1e-9) & (points < 1 - 1e-9)).all(axis=1).repeat(function.x.block_size)


def coupled_error(mesh):
    """−Δu + u |v|² = f and v = ∇u, for a scalar u and a vector v."""
    domain, position = Domain(mesh), ufl.SpatialCoordinate(mesh)
    exact = ufl.product([ufl.sin(np.pi * each) for each in position])
    source = -ufl.div(ufl.grad(exact)) + exact * ufl.grad(exact) ** 2
    scalar = domain.function("scalar", 1)
    vectors = dolfinx.fem.functionspace(mesh, ("Lagrange", 1, (mesh.geometry.dim,)))
    vector = dolfinx.fem.Function(vectors, name="vector")
    first, second = (ufl.TestFunction(each.function_space) for each in (scalar, vector))
    balance = ufl.dot(ufl.grad(scalar), ufl.grad(first)) + (scalar * vector**2 - source) * first
    projection = ufl.dot(vector - ufl.grad(scalar), second)
    system = BlockSystem(
        [
            Equation(scalar, balance * domain.dx(3), free=interior(scalar)),
            Equation(vector, projection * domain.dx(3), linear=True),
        ]
    )
    newton = Newton(Plain(system), "test")
    assert newton.solve(system.state(), damping=0.0)
    assert newton.factorizations <= 6
    return domain.integrate(compiled((scalar - exact) ** 2 * domain.dx(4))) ** 0.5


@pytest.mark.parametrize(
    "make",
    [
        lambda n: dolfinx.mesh.create_unit_square(
            MPI.COMM_SELF, n, n, dolfinx.mesh.CellType.quadrilateral
        ),
        lambda n: dolfinx.mesh.create_unit_cube(MPI.COMM_SELF, n, n, n),
    ],
    ids=["quadrilaterals", "tetrahedra"],
)
def test_coupled_fields_converge_at_second_order(make):
    coarse, fine = (coupled_error(make(count)) for count in (6, 12))
    assert np.log2(coarse / fine) == approx(2, abs=0.15)


def laplace(axisymmetric=False, cells=12):
    """Between y = 1, at 1, and y = 2, at 0."""
    mesh = dolfinx.mesh.create_rectangle(MPI.COMM_SELF, [(0, 1), (1, 2)], (cells, cells))
    domain = Domain(mesh, axisymmetric=axisymmetric)
    potential, y = domain.function("potential", 2), domain.positions(2)[:, 1]
    assign(potential, np.isclose(y, 1))
    form = ufl.dot(ufl.grad(potential), ufl.grad(ufl.TestFunction(domain.space(2)))) * domain.dx(4)
    free = ~(np.isclose(y, 1) | np.isclose(y, 2))
    return BlockSystem([Equation(potential, form, free, linear=True)]), potential.x.array, y


def test_a_weight_turns_the_plane_about_an_axis():
    system, potential, radius = laplace(axisymmetric=True)
    solve_linear(system, DirectSolver(system.matrix))
    assert potential == approx(np.log(2 / radius) / np.log(2), abs=2e-5)


@pytest.fixture
def mumps_options():
    options = PETSc.Options("corona_lu_")
    yield options
    for name in options.getAll():
        options.delValue(name)


def test_mumps_gets_more_workspace_when_it_asks(mumps_options):
    mumps_options["mat_mumps_icntl_14"] = -70
    system, potential, x = laplace(cells=40)
    solver = DirectSolver(system.matrix)
    solve_linear(system, solver)
    assert solver.ksp.getPC().getFactorMatrix().getMumpsIcntl(14) > 0
    assert potential == approx(2 - x, abs=1e-10)


def test_a_lack_of_memory_is_told_as_such(mumps_options):
    mumps_options["mat_mumps_icntl_23"] = 1
    system, _, _ = laplace(cells=60)
    with pytest.raises(MachineError, match=r"out of memory.*mesh\.refinement"):
        Newton(Plain(system), "test").solve(system.state(), damping=0.0)


def test_a_singular_matrix_is_a_failure_to_converge():
    domain = Domain(dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 4, 4))
    unknown = domain.function("unknown", 1)
    form = (unknown**2 + 1) * ufl.TestFunction(domain.space(1)) * domain.dx(2)
    system = BlockSystem([Equation(unknown, form)])
    assert not Newton(Plain(system), "test").solve(system.state(), damping=0.0)


def test_prolonging_keeps_a_faint_value_on_the_boundary_apart_from_its_neighbours():
    plan = replace(mesh_layout(coaxial(1e-4, 0.02), 0.3), splits=1)
    meshes = distribute(plan, MPI.COMM_SELF, 0.02)
    domains = [Domain(each.mesh) for each in meshes]
    coarse, fine = (domain.function("density", 1) for domain in domains)
    coarse.x.array[:] = -1.0
    coarse.x.array[domains[0].facet_nodes(1, meshes[0].boundary)] = 1e-30
    prolong(coarse, fine, meshes[1])
    assert (fine.x.array[domains[1].facet_nodes(1, meshes[1].boundary)] == 1e-30).all()


def test_newton_converges_a_field_that_the_problems_measure_leaves_out():
    """The first field is right after one step, while the second, x³ = 8, needs several."""

    class Partial(Plain):
        measured = ("quick",)

        def step_size(self, state, step):
            return np.abs(step.array_r[self.system.parts["quick"]]).max()

    domain = Domain(dolfinx.mesh.create_unit_square(MPI.COMM_SELF, 4, 4))
    quick, slow = (domain.function(name, 1) for name in ("quick", "slow"))
    assign(slow, 10.0)
    test, dx = ufl.TestFunction(domain.space(1)), domain.dx(4)
    forms = (quick - 1) * test * dx, (slow**3 - 8) * test * dx
    system = BlockSystem([Equation(quick, forms[0]), Equation(slow, forms[1])])
    assert Newton(Partial(system), "test").solve(system.state(), damping=0.0)
    assert slow.x.array == approx(2, rel=1e-6)
