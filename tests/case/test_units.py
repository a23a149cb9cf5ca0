import math

import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from corona_fem.case import units
from corona_fem.case.units import to_si


@pytest.mark.parametrize(
    "text",
    [
        "50 um",
        "50um",
        "50 µm",
        "50 μm",
        "50 UM",
        "0.05 mm",
        "0,05 MM",
        "5e-5",
        "5E-5 m",
        "50 microns",
        "50 micrometer",
        "5×10⁻⁵ m",
        5e-5,
    ],
)
def test_spellings_of_a_length(text):
    assert to_si(text, units.LENGTH) == 5e-5


@pytest.mark.parametrize(
    ("text", "dimension", "value"),
    [
        ("20 KV", units.VOLTAGE, 2e4),
        ("20 000 V", units.VOLTAGE, 2e4),
        ("20 Kilovolts", units.VOLTAGE, 2e4),
        ("2 mV", units.VOLTAGE, 2e-3),
        ("2 MV", units.VOLTAGE, 2e6),
        ("15 MV/m", units.FIELD, 1.5e7),
        ("15 MV/M", units.FIELD, 1.5e7),
        ("150 kv/CM", units.FIELD, 1.5e7),
        ("760 Torr", units.PRESSURE, 101325),
        ("14.7 psi", units.PRESSURE, 101353),
        ("0.1 MPa", units.PRESSURE, 1e5),
        ("26.85 °C", units.TEMPERATURE, 300),
        ("32 degF", units.TEMPERATURE, 273.15),
        ("90°", units.ANGLE, math.pi / 2),
        ("2 cm²/(V·s)", units.MOBILITY, 2e-4),
        ("2e-4 m^2/Vs", units.MOBILITY, 2e-4),
        ("2e-4 m^2 V^-1 s^-1", units.MOBILITY, 2e-4),
        ("1e3 cm⁻³", units.NUMBER_DENSITY, 1e9),
        ("1e9 1/m^3", units.NUMBER_DENSITY, 1e9),
        ("35.7 µC/m³", units.CHARGE_DENSITY, 3.57e-5),
    ],
)
def test_quantities(text, dimension, value):
    assert to_si(text, dimension) == approx(value, rel=1e-5)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 mv", "mV or MV"),
        ("2 Mv", "mV or MV"),
        ("1,500 V", "decimal comma or a thousands comma"),
        ("3 mm", "not a unit of voltage"),
        ("3 blorp", "not a known unit"),
        ("9 V**9**9**9", "not a known unit"),
        ("kV", "does not start with a number"),
        ("1e999 V", "finite"),
        (float("nan"), "finite"),
        (True, "not a voltage"),
    ],
)
def test_refused_voltages(text, message):
    with pytest.raises(ValueError, match=message):
        to_si(text, units.VOLTAGE)


@given(st.text("0123456789.,e-+ /*^()kVmµ²", max_size=14))
def test_any_text_is_a_number_or_a_value_error(text):
    try:
        assert math.isfinite(to_si(text, units.VOLTAGE))
    except ValueError as error:
        assert str(error).endswith(".")
