"""The nodes of the ion density that lie on electrodes."""

import numpy as np

from corona_fem.fem.compilation import compiled
from corona_fem.fem.domain import Domain, assemble, assign
from corona_fem.geometry.mesh.distribution import LocalMesh
from corona_fem.runtime.arrays import Floats, Integers
from corona_fem.runtime.backend import ufl


class ElectrodeNodes:
    """Arrays have an entry for each of this rank's linear nodes.

    `electrode` and `conductor` are −1 in the gas. A node where two named electrodes touch counts
    as either one's, so results go by conductor and by facet.

    `curvature` is the sum of the two principal ones, which is the rate at which the field falls off
    the surface. `lesser_curvature` is the size of the weaker one.
    """

    def __init__(self, domain: Domain, mesh: LocalMesh) -> None:
        self._domain, self.facets = domain, mesh.facets
        self.emits = np.array([electrode.emits for electrode in mesh.electrodes])
        self.corners = domain.facet_nodes(1, self.facets.entities)
        self.electrode = domain.node_label(1, self.facets.entities, self.facets.electrodes)
        self.conductor = domain.node_label(1, self.facets.entities, self.facets.conductors)
        self.on_emitter = (self.electrode >= 0) & self.emits[self.electrode]
        self.emitting_conductors = np.unique(domain.gather(self.conductor[self.on_emitter]))
        # Where an arc meets a flat side, the node counts as part of the arc.
        bend, lesser = self.facets.curvatures.sum(axis=-1), np.abs(self.facets.curvatures).min(-1)
        self.curvature = domain.node_mean(1, self.corners, bend, weights=bend**2 + 1e-100)
        self.lesser_curvature = domain.node_mean(1, self.corners, lesser)

        emitting = self.emits[self.facets.electrodes]
        self.emitter_ds = domain.ds(3, self.facets.entities[emitting])
        hat = ufl.TestFunction(domain.space(1))
        self.area = assemble(compiled(hat * domain.ds(3, self.facets.entities)))
        marked = domain.function("on_electrode", 1)
        assign(marked, self.electrode >= 0)
        touching = marked.x.array[domain.space(1).dofmap.list].any(axis=1)
        self.adjacent_dx = domain.dx(4, np.flatnonzero(touching))

    def conductor_sums(self, values: Floats) -> Floats:
        """For each emitting conductor, the sum over all ranks of values at the emitters' nodes."""
        sums = np.bincount(self.conductor_index, values, self.emitting_conductors.size)
        return self._domain.comm.allreduce(sums)

    @property
    def conductor_index(self) -> Integers:
        """At the emitters' nodes: the place of the node's conductor among the emitting ones."""
        return np.searchsorted(self.emitting_conductors, self.conductor[self.on_emitter])
