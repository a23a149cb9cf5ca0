"""The stream function of a drawing's flow. Its contours are streamlines, closed eddies included."""

import numpy as np
from matplotlib.tri import Triangulation
from scipy.sparse import coo_array, diags_array, eye_array
from scipy.sparse.linalg import spsolve

from corona_fem.runtime.arrays import Floats, Points


def welded(mesh: Triangulation, values: Points) -> tuple[Triangulation, Points]:
    """Joined along the seams between the ranks' pieces, and between the copies of a row."""
    points = mesh.x + 1j * mesh.y
    keys = np.round((points - points[0]) / np.abs(points - points[0]).max(), 9)
    _, first, node = np.unique(keys, return_index=True, return_inverse=True)
    return Triangulation(mesh.x[first], mesh.y[first], node[mesh.triangles]), values[first]


def stream_function(mesh: Triangulation, velocity: Points, *, about_axis: bool = False) -> Floats:
    """Its rise along each edge is the flow across that edge, in the least-squares sense.

    About the axis y = 0 it is Stokes's: the flow per radian across what the edge sweeps.
    """
    points, (start, end) = mesh.x + 1j * mesh.y, mesh.edges.T
    step, edges = points[end] - points[start], np.arange(start.size)
    flow = ((velocity[start] + velocity[end]).conj() * step).imag / 2
    if about_axis:
        # Exact for a velocity that is linear along the edge.
        radius, change = np.abs(mesh.y), velocity[end] - velocity[start]
        flow = flow * (radius[start] + radius[end]) / 2
        flow += (change.conj() * step).imag * (radius[end] - radius[start]) / 12
    places = np.tile(edges, 2), np.concatenate([start, end])
    rise = coo_array((np.repeat([-1.0, 1.0], edges.size), places), shape=(edges.size, points.size))
    # Long edges have the larger errors.
    weights = 1 / (1 + np.abs(step) / np.median(np.abs(step)))
    # The small diagonal settles the constant in each connected part of the gas.
    matrix = rise.T @ diags_array(weights) @ rise + 1e-11 * eye_array(points.size)
    return spsolve(matrix.tocsc(), rise.T @ (weights * flow))
