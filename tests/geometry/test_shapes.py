import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pytest import approx
from support import MAIN, circle, electrodes, make_case

from corona_fem import InputError
from corona_fem.geometry.planar import shapes
from corona_fem.geometry.planar.curves import corners, polyline
from corona_fem.runtime.arrays import as_points

CYLINDER = circle("cylinder", 0.03, 0, 0.01)
WIRE = circle("wire", 0, 0, 1e-4)


def plan(geometry, refinement=1.0):
    return make_case(geometry).geometry.mesh(refinement)


def ellipse_curvature(points, a, b):
    return 1 / (a * b) ** 2 / (points.real**2 / a**4 + points.imag**2 / b**4) ** 1.5


@settings(max_examples=8)
@given(aspect=st.floats(1.2, 6), angle=st.floats(0.1, 0.9))
def test_curvature_on_an_ellipse(aspect, angle):
    a, b = 2e-4 * aspect, 2e-4
    ellipse = {
        "name": "e",
        "shape": "ellipse",
        "center": [0, 0],
        "semi_axes": [a, b],
        "rotation": angle,
    }
    points, curvature = plan(electrodes([ellipse], [CYLINDER]), 0.5).base.surface(0, splits=1)
    assert curvature == approx(
        ellipse_curvature(as_points(points) * np.exp(-1j * angle), a, b), rel=1e-9
    )


def test_curvature_of_a_point_list():
    angles = np.linspace(0, -2 * np.pi, 200, endpoint=False)
    pairs = np.column_stack([2 * np.cos(angles), np.sin(angles)]).tolist()
    outline = {"name": "e", "shape": "outline", "points": pairs, "unit": "mm"}
    points, curvature = plan(electrodes([outline], [CYLINDER]), 0.5).base.surface(0)
    assert curvature == approx(ellipse_curvature(as_points(points), 2e-3, 1e-3), rel=0.01)


def test_naca_airfoil():
    points = polyline(shapes.naca("0012"))
    assert 2 * points.imag.max() == approx(0.12, rel=2e-3)
    assert points[points.imag.argmax()].real == approx(0.3, abs=0.03)
    assert corners(shapes.naca("2412")) == approx([1.0])


def test_a_blade_is_smooth_with_its_tip_at_the_origin():
    blade = shapes.blade(8e-3, 1e-3, 2e-5)
    points = polyline(blade)
    assert corners(blade).size == 0
    assert [points.real.min(), points.real.max(), np.ptp(points.imag)] == approx(
        [-8e-3, 0, 1e-3], abs=1e-6
    )


@pytest.mark.parametrize("refinement", [2, 4])
def test_refinement_halves_the_cells(refinement):
    assert plan(MAIN, refinement).cell_count / plan(MAIN, refinement / 2).cell_count == approx(
        4, rel=0.12
    )


SQUARE = {"name": "box", "shape": "outline", "points": [[0, 0], [1e-3, 0], [1e-3, 1e-3], [0, 1e-3]]}
KNOT = SQUARE | {"points": [[0.02, 0], [0.03, 0.01], [0.03, 0], [0.02, 0.02]]}


@pytest.mark.parametrize(
    ("geometry", "message"),
    [
        (electrodes([SQUARE], [CYLINDER]), r'"box" has a sharp corner.*tip radius'),
        (electrodes([WIRE], [KNOT]), r'"box" crosses itself'),
        (
            electrodes([circle("wire", 0.0201, 0, 1e-3)], [CYLINDER]),
            r'"wire" and "cylinder" overlap',
        ),
        (electrodes([circle("wire", 0.03, 0, 1e-4)], [CYLINDER]), r'"wire" and "cylinder" overlap'),
        (electrodes([WIRE], [CYLINDER], pitch=0.015), r'pitch: "cylinder" overlaps'),
        (MAIN | {"domain_radius": 0.02}, r"domain_radius.*enclose"),
    ],
)
def test_impossible_geometry(geometry, message):
    with pytest.raises(InputError, match=message):
        plan(geometry)


def test_too_many_cells_are_refused_before_they_are_made():
    wires = [circle(f"w{k}", 0, 0.01 * k, 1e-4) for k in range(3)]
    with pytest.raises(InputError, match=r"refinement.*limit"):
        plan(electrodes(wires, [CYLINDER]), 32)
