"""Each electrode's nodes in order along it, gathered on every rank."""

import numpy as np

from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import Domain, assemble
from corona_fem.models.ions.equations.boundary import ElectrodeNodes
from corona_fem.runtime.arrays import Floats, Integers
from corona_fem.runtime.backend import ufl


class ElectrodeWalk:
    """Arrays have an entry for each node of each electrode, whose number is in `electrode`.

    A node where two electrodes touch is listed for both, and each has a `share` of it. In 3D
    the order means nothing, and `facets` says how the entries connect.
    """

    def __init__(self, domain: Domain, nodes: ElectrodeNodes) -> None:
        self._gather, facets = domain.gather, nodes.facets
        self._own = np.flatnonzero(nodes.electrode >= 0)
        index_map = domain.space(1).dofmap.index_map

        # Arrays with an entry for each corner of each facet, in the order of the walk.
        order = np.argsort(domain.gather(facets.order.ravel()), kind="stable")
        node = domain.gather(index_map.local_to_global(nodes.corners.ravel()))[order]
        position = domain.gather(facets.positions.reshape(-1, domain.mesh.geometry.dim))[order]
        electrode, size = (
            domain.gather(each.repeat(nodes.corners.shape[1]))[order]
            for each in (facets.electrodes, _facet_sizes(domain, facets.entities))
        )

        _, first, entry = np.unique(
            np.column_stack([node, electrode]), axis=0, return_index=True, return_inverse=True
        )
        walk, entry = np.sort(first), entry.ravel()  # NumPy 2.0.0 gives a column.
        self.electrode, self.position = electrode[walk], position[walk]
        gathered = domain.gather(self._own + index_map.local_range[0])
        self._places = np.searchsorted(gathered, node[walk])
        self.facets = np.empty((order.size // nodes.corners.shape[1], nodes.corners.shape[1]), int)
        self.facets.ravel()[order] = np.searchsorted(walk, first[entry])
        size = np.bincount(entry, size)[entry[walk]]
        self.share = size / np.bincount(self._places, size)[self._places]

    def along(self, values: np.ndarray) -> np.ndarray:
        """From values at this rank's nodes. Collective."""
        return self._gather(values[self._own])[self._places]


def _facet_sizes(domain: Domain, facets: Integers) -> Floats:
    """A cell with two of the facets gives each their mean."""
    by_cell = assemble(compiled(ufl.TestFunction(domain.space(0)) * domain.ds(3, facets)))
    cells = facets[:, 0]
    return by_cell[cells] / np.bincount(cells)[cells]
