import numpy as np
import pytest
from pytest import approx
from seen import draw, paths
from support import MAIN, circle, coaxial, electrodes, make_case

from corona_fem.output.scenes.outlines import find_outlines


def pictures(folder, geometry, voltage):
    tables = {"mesh": {"refinement": 0.5}, "injection": {"law": "kaptzov"}}
    return draw(make_case(geometry, [voltage], **tables), folder)


def field_lines(figure):
    """Without the stubs that run back to where a line starts."""
    return [path for path in paths(figure) if abs(path[-1] - path[0]) > 1]


def radii_of_outlines(figure):
    return np.concatenate([np.hypot(*each.get_data()) for each in figure.axes[0].lines])


def test_in_a_tube_the_outlines_are_circles_and_the_field_lines_radii(tmp_path):
    figures = pictures(tmp_path, coaxial(1e-4, 0.03), 15e3)
    whole = radii_of_outlines(figures["geometry"])
    close = radii_of_outlines(figures["ion_density_emitter"])
    assert whole[whole > 1] == approx(np.full((whole > 1).sum(), 30.1), rel=1e-3)
    assert close[close < 1e3] == approx(np.full((close < 1e3).sum(), 100), rel=1e-3)
    assert min((whole > 1).sum(), (close < 1e3).sum()) > 24
    # The tube is a wall, and no body that would cover the gas.
    assert not figures["geometry"].axes[0].patches

    starts = np.abs([line[-1] for line in field_lines(figures["ion_density"])])
    assert starts[starts < 1] == approx(np.full(24, 0.1), rel=2e-3)
    lines = field_lines(figures["electric_field"])
    ends = np.array([line[-1] for line in lines])
    assert np.abs(ends) == approx(30.1, rel=2e-3)
    assert np.diff(np.sort(np.angle(ends, deg=True))) == approx(np.full(23, 15), abs=2)
    assert all(np.abs(np.angle(line / line[-1])).max() < 0.04 for line in lines)


def test_field_lines_cross_the_seam_of_a_row(tmp_path):
    row = electrodes([circle("wire", 0, 0, 5e-5)], [circle("rod", 0.02, 0.01, 2e-3)], pitch=0.02)
    figure = pictures(tmp_path, row, 20e3)["potential"]
    assert np.ptp(figure.axes[0].get_ylim()) > 40
    ends = np.array([line[-1] for line in field_lines(figure)])
    assert ends.size > 30
    assert np.abs(ends.real + 1j * (ends.imag % 20) - (20 + 10j)) == approx(2, abs=0.1)


def test_a_device_in_a_large_box_fills_its_pictures(tmp_path):
    box = {"enclosure": {"x": [-0.5, 0.5], "y": [-0.5, 0.5]}}
    device, surroundings = pictures(tmp_path, MAIN | box, 15e3)["geometry"].axes
    assert device.get_xlim() == approx((-15, 75), abs=2)
    assert surroundings.get_xlim() == approx((-500, 500), rel=0.1)
    assert "enclosure" in [text.get_text() for text in surroundings.texts]


def test_a_line_high_above_the_ground_is_drawn_in_metres(tmp_path):
    line = {"kind": "electrodes", "emitters": [circle("line", 0, 21, 0.0125)], "ground_plane": 0}
    figures = pictures(tmp_path, line, 600e3)
    whole, close = figures["ion_density"].axes[0], figures["ion_density_emitter"].axes[0]
    assert (whole.get_ylabel(), close.get_ylabel()) == ("y [m]", "Δy [mm]")
    assert -3 < whole.get_ylim()[0] < 0 < 21 < whole.get_ylim()[1] < 50
    assert close.get_ylim() == approx((-75, 75), abs=1)


def ring(center, turn, clockwise=False):
    """The quadratic cells of a ring round a unit circle, or a sector of it, and its inner nodes."""
    angles = np.linspace(0, 2 * np.pi * turn, 13)
    inner, outer = (np.column_stack([np.full(13, radius), angles]) for radius in (1, 2))
    corners = np.concatenate(
        [
            np.stack([inner[:-1], outer[:-1], inner[1:]], 1),
            np.stack([inner[1:], outer[:-1], outer[1:]], 1),
        ]
    )[:, :: -1 if clockwise else 1]
    polar = np.concatenate([corners, corners[:, [[1, 2], [0, 2], [0, 1]]].mean(axis=2)], axis=1)
    nodes = center + np.exp(1j * angles[: 12 if turn == 1 else 13])
    return center + polar[..., 0] * np.exp(1j * polar[..., 1]), nodes


@pytest.mark.parametrize(("turn", "clockwise"), [(1, False), (0.5, True), (0.25, False)])
def test_one_name_may_be_several_conductors_or_parts_of_them(turn, clockwise):
    cells, nodes = map(np.concatenate, zip(ring(0, turn), ring(5, turn, clockwise), strict=True))
    nodes = np.random.default_rng(0).permutation(nodes)
    outlines = find_outlines(cells, {"wires": nodes})
    assert [each.closed for each in outlines] == [turn == 1] * 2
    for each in outlines:
        assert nodes[each.nodes] == approx(each.vertices)
        if each.closed:
            center = round(each.vertices.mean().real)
            assert each.normals == approx(each.vertices - center, abs=0.02)
        assert each.arc_length[-1] == approx(2 * np.pi * turn, rel=1e-3)
        area = (each.body.conj() * np.roll(each.body, 1)).imag.sum() / 2
        assert area == approx(np.pi * turn, rel=0.01)
