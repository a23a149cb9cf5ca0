"""The functions and forms on one mesh, and their place in the coupled vector of unknowns."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.drift.forms import COLLECTORS, ELECTRODES, FAR_LOSS
from corona_fem.fem.compilation import compiled_forms
from corona_fem.geometry.distribution import LocalMesh
from corona_fem.runtime.arrays import Booleans, Floats, Integers
from corona_fem.runtime.backend import MPI, PETSc, dolfinx

POTENTIAL, DENSITY = 0, 1
_DEGREES = (2, 1)


@dataclass(frozen=True, eq=False)
class Rows:
    """Some of this rank's rows of one block, in CSR form with the coupled system's numbers."""

    numbers: Integers
    starts: Integers
    columns: Integers
    values: Floats

    def spread(self, per_row: Any) -> Any:
        """A value for each row, repeated for each of its entries."""
        return np.repeat(per_row, np.diff(self.starts))

    def insert_into(self, matrix: Any, values: Floats | None = None) -> None:
        values = self.values if values is None else values
        matrix.setValuesIJV(self.starts, self.columns, values, rowmap=self.numbers)


class CoupledSpace:
    """Each rank's part of a vector holds its potentials, then its densities."""

    def __init__(self, local: LocalMesh) -> None:
        self.local, self.mesh, self.comm = local, local.mesh, local.mesh.comm
        self._compiled = compiled_forms(self.mesh.ufl_domain().ufl_coordinate_element())
        self.spaces = [dolfinx.fem.functionspace(self.mesh, ("Lagrange", k)) for k in _DEGREES]
        self.sizes = [space.dofmap.index_map.size_local for space in self.spaces]
        self.parts = (slice(0, self.sizes[0]), slice(self.sizes[0], sum(self.sizes)))
        self._ranges = np.cumsum([[0, 0], *self.comm.allgather(self.sizes)], axis=0)
        self.first = int(self._ranges[self.comm.rank].sum())
        self.unknowns = int(self._ranges[-1].sum())

        self.potential, self.unit_potential = (self.function(POTENTIAL) for _ in range(2))
        self.density, self.undershoot = (self.function(DENSITY) for _ in range(2))
        self.attachment = dolfinx.fem.Function(dolfinx.fem.functionspace(self.mesh, ("DG", 0)))
        self.diffusion, self.refill, self.ripple, self.loss_share, self.device_size = (
            dolfinx.fem.Constant(self.mesh, 1.0) for _ in range(5)
        )
        self.far_loss = dolfinx.fem.Constant(self.mesh, FAR_LOSS)
        self.device_center = dolfinx.fem.Constant(self.mesh, np.zeros(self.mesh.geometry.dim))

        self.facets = local.facets()
        electrodes = local.cells.boundary.electrodes
        self.emits = np.array([electrode.emits for electrode in electrodes])
        dimension = self.mesh.topology.dim
        self.mesh.topology.create_connectivity(dimension - 1, dimension)
        self._forms: dict[str, Any] = {}

    def function(self, field: int) -> Any:
        return dolfinx.fem.Function(self.spaces[field])

    def vector(self) -> Any:
        return PETSc.Vec().createMPI((sum(self.sizes), self.unknowns), comm=self.comm)

    def largest(self, *values: Floats) -> list[float]:
        """The largest entry of each array over all ranks, and at least zero."""
        local = np.nan_to_num([each.max(initial=0.0) for each in values], nan=np.inf)
        self.comm.Allreduce(MPI.IN_PLACE, local, op=MPI.MAX)
        return local.tolist()

    def load(self, state: Any) -> None:
        """Make the functions those of a vector of unknowns."""
        values = state.array_r
        for function, part in zip((self.potential, self.density), self.parts, strict=True):
            function.x.array[: part.stop - part.start] = values[part]
            function.x.scatter_forward()
        np.minimum(self.density.x.array, 0.0, out=self.undershoot.x.array)

    def form(self, name: str) -> Any:
        if name not in self._forms:
            compiled, symbols = self._compiled.forms[name], self._compiled.symbols
            bound = {
                symbol: getattr(self, key)
                for key, symbol in vars(symbols).items()
                if key != "forms"
            }
            facets = np.column_stack([self.facets.cells, self.facets.sides]).astype(np.int32)
            tagged = {ELECTRODES: facets, COLLECTORS: facets[~self.emits[self.facets.electrodes]]}
            integrals = compiled.ufl_form.integrals_by_type("exterior_facet")
            domains = [(tag, tagged[tag].ravel()) for tag in {i.subdomain_id() for i in integrals}]
            self._forms[name] = dolfinx.fem.create_form(
                compiled,
                [self.spaces[field] for field in self._fields(name)],
                self.mesh,
                {dolfinx.fem.IntegralType.exterior_facet: domains} if domains else {},
                {symbol: bound[symbol] for symbol in compiled.ufl_form.coefficients()},
                {symbol: bound[symbol] for symbol in compiled.ufl_form.constants()},
            )
        return self._forms[name]

    def _fields(self, name: str) -> list[int]:
        arguments = self._compiled.forms[name].ufl_form.arguments()
        return [_DEGREES.index(argument.ufl_element().degree) for argument in arguments]

    def assemble_rows(self, name: str) -> tuple[Any, Rows]:
        """A bilinear form's matrix, and a view of this rank's rows that follows its values."""
        matrix = dolfinx.fem.assemble_matrix(self.form(name))
        matrix.scatter_reverse()
        test, trial = self._fields(name)
        starts = matrix.indptr[: self.sizes[test] + 1].astype(PETSc.IntType)
        columns = self.numbers(trial, matrix.index_map(1))[matrix.indices[: starts[-1]]]
        numbers = self.numbers(test)[: self.sizes[test]]
        return matrix, Rows(numbers, starts, columns, matrix.data[: starts[-1]])

    def assemble_vector(self, name: str) -> Floats:
        """This rank's entries of a linear form."""
        vector = dolfinx.fem.assemble_vector(self.form(name))
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        return vector.array[: self.sizes[self._fields(name)[0]]]

    def integrate(self, name: str) -> float:
        return float(self.comm.allreduce(dolfinx.fem.assemble_scalar(self.form(name))))

    def gradient(self, function: Any, points: Floats) -> Floats:
        """A function's gradient at reference points, with shape (cells, points, dimension)."""
        space, geometry = function.function_space, self.mesh.geometry
        slopes = space.element.basix_element.tabulate(1, points)[1:, :, :, 0]
        mapping = self.mesh.ufl_domain().ufl_coordinate_element().basix_element
        nodes = geometry.x[geometry.dofmaps[0], : geometry.dim]
        jacobian = np.einsum(
            "kpn,cnd->cpkd", mapping.tabulate(1, points)[1:, :, :, 0], nodes, optimize=True
        )
        reference = np.einsum(
            "kpn,cn->cpk", slopes, function.x.array[space.dofmap.list], optimize=True
        )
        return np.linalg.solve(jacobian, reference[..., None])[..., 0]

    def numbers(self, field: int, index_map: Any = None) -> Integers:
        """The coupled system's numbers for a field's nodes on this rank, ghosts included."""
        index_map = index_map or self.spaces[field].dofmap.index_map
        own = np.append(np.arange(*index_map.local_range), index_map.ghosts)
        owner = np.searchsorted(self._ranges[:, field], own, side="right") - 1
        before = self._ranges[owner, 1] if field == POTENTIAL else self._ranges[owner + 1, 0]
        return (own + before).astype(PETSc.IntType)

    def facet_nodes(self, field: int) -> Integers:
        """The nodes of each facet on an electrode, its corners first."""
        dofmap = self.spaces[field].dofmap
        dimension = self.mesh.topology.dim
        within = np.array(
            [dofmap.dof_layout.entity_closure_dofs(dimension - 1, k) for k in range(dimension + 1)]
        )
        return dofmap.list[self.facets.cells[:, None], within[self.facets.sides]]

    def facet_mean(self, field: int, values: Any, *, weights: Any = 1.0) -> Floats:
        """For each node of this rank: the weighted mean of values given on the facets' nodes."""
        return self.node_mean(field, self.facet_nodes(field), values, weights)[: self.sizes[field]]

    def node_mean(self, field: int, nodes: Integers, values: Any, weights: Any = 1.0) -> Floats:
        """The weighted mean over all ranks of the values given for each node, ghosts included."""
        total, weight = (self._sum(field, nodes, each) for each in (values * weights, weights))
        return np.divide(total, weight, out=np.full_like(total, np.nan), where=weight > 0)

    def _sum(self, field: int, nodes: Integers, values: Any) -> Floats:
        vector = dolfinx.la.vector(self.spaces[field].dofmap.index_map)
        np.add.at(vector.array, nodes, values)
        vector.scatter_reverse(dolfinx.la.InsertMode.add)
        vector.scatter_forward()
        return vector.array

    def electrode_of_nodes(self, field: int) -> Integers:
        """The electrode that each of this rank's nodes lies on, or -1."""
        nodes = self.facet_nodes(field)
        electrode = np.full(self.sizes[field], -1)
        for index in range(self.emits.size):
            touching = self._sum(field, nodes[self.facets.electrodes == index], 1.0)
            electrode[touching[: self.sizes[field]] > 0] = index
        return electrode

    def matrix(self, blocks: list[Rows]) -> Any:
        """A square matrix with these blocks in it."""
        size = sum(self.sizes)
        counts = np.zeros((2, size), dtype=PETSc.IntType)
        for rows in blocks:
            outside = (rows.columns < self.first) | (rows.columns >= self.first + size)
            remote = np.diff(np.append(0, np.cumsum(outside))[rows.starts])
            counts[:, rows.numbers - self.first] += np.array(
                [np.diff(rows.starts) - remote, remote]
            )
        layout = (size, self.unknowns)
        matrix = PETSc.Mat().createAIJ((layout, layout), nnz=tuple(counts), comm=self.comm)
        matrix.setOption(PETSc.Mat.Option.NO_OFF_PROC_ENTRIES, True)
        for rows in blocks:
            rows.insert_into(matrix)
        matrix.assemble()
        return matrix


def only(rows: Rows, chosen: Booleans) -> Rows:
    """A copy with the chosen rows alone."""
    entries = rows.spread(chosen)
    starts = np.append(0, np.cumsum(np.diff(rows.starts)[chosen])).astype(PETSc.IntType)
    return Rows(rows.numbers[chosen], starts, rows.columns[entries], rows.values[entries])


def interpolation(coarse: CoupledSpace, fine: CoupledSpace, state: Any) -> Any:
    """A vector of the coarser mesh on the next finer one. Children share their parent's rank."""
    coarse.load(state)
    result = fine.vector()
    for field, function in enumerate((coarse.potential, coarse.density)):
        nodes = fine.spaces[field].dofmap.list
        place = np.empty(nodes.max(initial=0) + 1, dtype=np.int64)
        place[nodes.ravel()] = np.arange(nodes.size)
        cell, node = np.divmod(place[: fine.sizes[field]], nodes.shape[1])
        parent, weights = fine.local.from_parent(_DEGREES[field], cell, node)
        values = function.x.array[coarse.spaces[field].dofmap.list[parent]]
        result.array_w[fine.parts[field]] = (weights * values).sum(axis=1)
    return result
