import numpy as np
import pytest
from support import circle, electrodes, make_case

from corona_fem.geometry.mesh.cells import SIDE_ENDS, facet_keys
from corona_fem.geometry.mesh.cutting import refined_to, with_layers
from corona_fem.geometry.mesh.triangulation import triangle_areas


def area(mesh):
    """Exact for parabolic sides: each adds 4/3 of the triangle on its chord."""
    corners, sign = mesh.nodes[:, :3], np.sign(triangle_areas(mesh.nodes[:, :3]))
    bulges = [triangle_areas(mesh.nodes[:, nodes]) for nodes in ([1, 3, 2], [2, 4, 0], [0, 5, 1])]
    return sign * (triangle_areas(corners) + 4 / 3 * sum(bulges)) / 2


@pytest.mark.parametrize("seed", range(4))
def test_cut_cells_still_fill_the_gas_and_meet_side_to_side(seed):
    rng = np.random.default_rng(seed)
    rod = circle("rod", 0.03, rng.uniform(-0.005, 0.005), rng.uniform(0.002, 0.008))
    bounds = {"pitch": 0.04} if seed % 2 else {"enclosure": {"x": [-0.05, 0.1], "y": [-0.04, 0.04]}}
    base = (
        make_case(electrodes([circle("wire", 0, 0, 1e-4)], [rod], **bounds)).geometry.mesh(1).base
    )
    spot = complex(*rng.uniform(0, 0.02, 2))

    def longest(points):
        return 4e-4 + 0.2 * np.abs(points - spot)

    refined = refined_to(base, longest, base.boundary.owners >= 0)
    lengths = np.abs(np.diff(refined.nodes[:, SIDE_ENDS])[..., 0])
    assert (lengths <= longest(refined.nodes[:, 3:])).all()
    layered = with_layers(refined, base.boundary.owners >= 0, lambda along: along / 50)
    assert len(layered) > len(refined) > len(base)
    assert (area(layered) > 0).all()
    assert area(layered).sum() == pytest.approx(area(refined).sum(), rel=1e-12)
    assert area(refined).sum() == pytest.approx(area(base).sum(), rel=1e-5)

    keys = facet_keys(layered.vertices[:, SIDE_ENDS])
    _, side, counts = np.unique(keys, return_inverse=True, return_counts=True)
    assert (counts[side].reshape(-1, 3) == np.where(layered.pieces >= 0, 1, 2)).all()
    cell, side, ends = layered.boundary_sides(base.boundary.owners == 1)
    heights = area(layered)[cell] * 2 / np.abs(np.diff(ends)[:, 0]) ** 2
    assert 0.002 < heights.min() <= heights.max() < 0.04


def test_no_side_reaches_across_a_narrow_channel():
    plate = {"shape": "plate", "length": 0.1, "thickness": 0.004}
    plates = [{"name": f"p{y}", "center": [0.08, y], **plate} for y in (-0.004, 0.004)]
    base = make_case(electrodes([circle("wire", 0, 0, 1e-4)], plates)).geometry.mesh(0.4).base
    walls = base.boundary.owners >= 0

    def bridges(mesh):
        ends = mesh.nodes[:, SIDE_ENDS]
        inside = (np.abs(ends.real - 0.08) < 0.04) & np.isclose(np.abs(ends.imag), 0.002)
        return (inside.all(axis=-1) & (ends.imag.prod(axis=-1) < 0)).sum()

    assert bridges(base) > 0
    assert bridges(refined_to(base, lambda points: np.full(points.size, np.inf), walls)) == 0
