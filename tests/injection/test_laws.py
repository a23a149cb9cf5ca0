from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from scipy.optimize import brentq
from support import PAPER_LAW, circle, coaxial, electrodes, solve, write

from corona_fem import InputError, derive_law
from corona_fem.case.law_file import law_document
from corona_fem.injection.avalanche import AvalancheLaw
from corona_fem.injection.derived import LawTable, radii_to_derive
from corona_fem.injection.exponential import ExponentialLaw
from corona_fem.injection.kaptzov import KaptzovLaw, peek_field
from corona_fem.injection.surface import EmitterShape, FieldLines, SurfaceState
from corona_fem.physics.coaxial import CoaxialDrift
from corona_fem.physics.gas import Gas
from corona_fem.physics.photoionization import photon_yield, ring_kernel
from corona_fem.physics.townsend import attachment_coefficient, ionization_coefficient
from corona_fem.runtime.records import to_json

LAW = ExponentialLaw(1.5e7, 1.5e4, 1e15)
SPREAD = AvalancheLaw(1.5e7, 1e6, 4e-5)
WIRE = EmitterShape(np.array([2e4]))


def row(law, density, field, scale=1e15, seed=1.0, shape=WIRE):
    ones = np.ones_like(shape.curvature)
    return law.on_surface(shape).balance(
        SurfaceState(density * ones, field * ones, seed * ones, scale)
    )


@given(field=st.floats(1.4e7, 1.51e7), scale=st.floats(1e12, 1e18))
def test_the_row_vanishes_on_the_law_for_any_scale(field, scale):
    density = LAW.density(np.array([field]))
    assert abs(row(LAW, density, field, scale).residual[0]) < 1e-9 * density[0]


@given(field=st.floats(0, 5e7), seed=st.floats(1e3, 1e18))
def test_avalanches_multiply_the_seed(field, seed):
    density = seed * np.exp((field - 1.5e7) / 1e6)
    assert abs(row(SPREAD, density, field, seed=seed).residual[0]) < 1e-9 * density
    assert row(SPREAD, 0.9 * density, field, seed=seed).residual[0] < 0
    assert row(SPREAD, 1.1 * density, field, seed=seed).residual[0] > 0


@pytest.mark.parametrize("law", [LAW, SPREAD, KaptzovLaw(Gas(), 1.5e7)])
@pytest.mark.parametrize("field", [0.0, 1.49e7, 1.51e7, 1e10])
def test_the_row_has_its_derivatives_and_never_overflows(law, field):
    def at(density, field):
        return row(law, density, field, seed=2e14)

    by_density = (at(2.001e14, field).residual - at(1.999e14, field).residual) / 2e11
    by_field = (at(2e14, field + 100).residual - at(2e14, field - 100).residual) / 200
    assert at(2e14, field).by_density == approx(by_density, rel=1e-6, abs=1e-6)
    assert at(2e14, field).by_field == approx(by_field, rel=1e-5)


def test_peek_field():
    assert peek_field(np.array(0.01), Gas(101325, 298.15)) == approx(3.1e6 * 1.308)


def test_with_a_local_law_flat_and_concave_parts_do_not_emit():
    shape = EmitterShape(np.array([2e4, 0.0, -2e4]))
    local = LawTable((replace(derive_law(50e-6), spreading_length=0.0),))
    for law in (LAW, KaptzovLaw(Gas()), local):
        target = -row(law, 0.0, 5e7, shape=shape).residual
        assert target[0] > 1e14
        assert (target[1:] <= 1e9).all()


def townsend_loop(radius, field):
    """k₁ from avalanches that neither diffuse nor detach, with none of the radial model."""
    edges = radius + np.append(0, np.geomspace(1e-3 * radius, 0.02, 250))
    radii, steps = (edges[1:] + edges[:-1]) / 2, np.diff(edges)
    local, gas = field * radius / radii, Gas()
    alpha = ionization_coefficient(local, gas)
    growth = (alpha - attachment_coefficient(local, gas)) * steps
    size = np.exp(np.cumsum(growth) - growth / 2)
    photons = alpha * photon_yield(local / gas.number_density, gas) * steps / size
    kernel = ring_kernel(radius, radii * (1 + 1e-4), radii, gas, 2) * (radii[:, None] > radii)
    mean, first = (size * radii * steps) @ kernel @ photons
    return first / mean


@pytest.mark.parametrize("radius", [25e-6, 50e-6, 300e-6, 700e-6])
def test_the_spreading_length_follows_from_the_photon_loop(radius):
    law = derive_law(radius)
    gain = 1 / (1 + (law.spreading_length / radius) ** 2)
    assert gain == approx(townsend_loop(radius, law.exponential.onset_field), abs=0.015)


def test_a_wire_shades_half_of_its_surfaces_photons_and_a_thin_one_none():
    radii = np.geomspace(1e-8, 0.05, 2000)
    for wire, ring, seen in ((1.0, 1.0, 0.5), (1e-9, 1e-4, 1.0)):
        kernel = ring_kernel(wire, np.array([ring]), wire + radii, Gas())[0, :, 0]
        assert np.trapezoid(2 * np.pi * (wire + radii) * kernel, radii) == approx(seen, rel=0.01)


def test_thick_conductors_follow_peek():
    radii = np.array([4.99e-3, 5.01e-3, 10e-3, 25e-3])
    fields = np.array([derive_law(radius).exponential.onset_field for radius in radii])
    assert fields[1] == approx(fields[0], rel=2e-3)
    assert fields[2:] == approx(peek_field(radii[2:], Gas()), rel=0.04)


def test_the_field_line_of_a_wire_gets_that_wires_law():
    table = LawTable(tuple(derive_law(radius) for radius in (25e-6, 50e-6, 100e-6, 300e-6)))
    distances, radii = np.append(0, np.geomspace(2e-6, 0.02, 40)), np.array([[50e-6], [70e-6]])
    decay = radii * np.diff(np.log1p(distances / radii)) / np.diff(distances)
    lines = FieldLines(np.array([True, True, False]), distances, decay)
    found = table.equivalent_radii(EmitterShape(np.array([0.0, 1e5, 1e4]), lambda: lines))
    assert found == approx([50e-6, 70e-6, 100e-6], rel=0.01)


@pytest.mark.parametrize("radius", [13e-6, 71e-6, 410e-6, 1.5e-3])
def test_interpolated_onset_is_that_of_a_direct_run(radius):
    ladder = radii_to_derive(1 / (radius * np.linspace(0.99, 1.01, 30)))
    table = LawTable(tuple(derive_law(each) for each in ladder))
    assert radius not in ladder
    interpolated = table.on_surface(EmitterShape(np.array([1 / radius]))).onset_field[0]
    assert interpolated == approx(derive_law(radius).exponential.onset_field, rel=0.003)


def test_a_law_is_never_extrapolated(tmp_path):
    path = write(tmp_path / "law.json", to_json(law_document(LawTable((derive_law(50e-6),)))))
    stored = {"injection": {"law": "file", "path": path}, "mesh": {"refinement": 0.4}}
    with pytest.raises(InputError, match=r"50 µm.*100 µm"):
        solve(coaxial(100e-6, 0.02), [1e4], **stored)
    blade = {"name": "b", "shape": "blade", "tip": [0, 0], "tip_radius": 50e-6}
    blade |= {"length": 4e-3, "thickness": 6e-4}
    with pytest.raises(InputError, match="as off other wires"):
        solve(electrodes([blade], [circle("c", 0.04, 0, 0.01)]), [1e4], **stored)


def errors(radius, gap, **tables):
    onset = derive_law(radius).exponential.onset_field * radius * np.log1p(gap / radius)
    voltages = [1.1 * onset, *np.linspace(1.5 * onset, min(50e3, 1.5e6 * gap), 3)]
    full = solve(coaxial(radius, gap), voltages, model={"kind": "full_scale"})
    drift = solve(coaxial(radius, gap), voltages, model={"kind": "radial_drift"}, **tables)
    return np.abs(drift.currents / full.currents - 1)


@pytest.mark.parametrize("radius", [50e-6, 100e-6, 300e-6, 500e-6, 700e-6])
def test_one_law_serves_every_gap(radius):
    for gap in (0.05, 0.09):
        near, *above = errors(radius, gap)
        assert near < 0.04
        assert max(above) < 0.015
    for gap in (0.02, 0.03):
        assert errors(radius, gap).max() < 0.03


def test_the_papers_recipe_misses_the_working_range():
    """Its current is the exact coaxial one for its own line, which lies above the true field."""
    radius, gap = 50e-6, 0.09
    onset = derive_law(radius).exponential.onset_field
    law = ExponentialLaw(onset, 0.005 * onset, 1e9)
    voltage = 1.1 * onset * radius * np.log1p(gap / radius)

    def exact(density):
        return CoaxialDrift(radius, float(law.field(density)), density)

    density = brentq(lambda each: exact(each).voltage(gap) - voltage, 1e9, 1e18)
    full = solve(coaxial(radius, gap), [voltage], model={"kind": "full_scale"}).currents[0]
    miss = errors(radius, gap, injection={"fit": "paper"})[0]
    assert miss == approx(1 - exact(density).current(2e-4) / full, abs=0.003)
    assert miss == approx(0.50, abs=0.01)


@pytest.mark.parametrize(
    ("radius", "printed"),
    [(50e-6, (3.62, 2.24, 1.41, 1.13, 0.89)), (700e-6, (14.16, 7.36, 3.21, 1.82, 0.56))],
)
def test_the_cost_of_a_soft_law_is_the_appendixs(radius, printed):
    """Each error is taken over the steepest law's, which holds the paper's own grid error."""
    onset = derive_law(radius).exponential.onset_field
    full = solve(coaxial(radius, 0.09), [50e3], model={"kind": "full_scale"}).currents[0]
    found = []
    for slope in (1e-2, 5e-3, 2e-3, 1e-3, 1e-4):
        law = PAPER_LAW | {"onset_field": onset, "reference_field": slope * onset}
        drift = solve(coaxial(radius, 0.09), [50e3], model={"kind": "radial_drift"}, injection=law)
        found.append(100 * (1 - drift.currents[0] / full))
    assert np.array(found) - found[-1] == approx(np.array(printed) - printed[-1], abs=0.8)


def test_the_papers_fit_without_photoionization():
    model = {"kind": "radial_drift", "photoionization": False}
    result = solve(coaxial(300e-6, 0.09), [30e3], model=model, injection={"fit": "paper"})
    fit = result.device.law["laws"][0]["exponential"]
    assert fit["reference_density"] == 1e9
    assert fit["onset_field"] == approx(8.2679e6, rel=0.04)
    assert any("depends on the gap" in warning for warning in result.warnings)


def test_a_thick_wire_in_a_short_gap_gets_a_note():
    assert not solve(coaxial(50e-6, 0.09), [30e3], model={"kind": "radial_drift"}).notices
    result = solve(coaxial(700e-6, 0.02), [30e3], model={"kind": "radial_drift"})
    assert any("electrons from the collector" in note for note in result.notes)
