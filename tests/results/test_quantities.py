"""Every quantity is reached by its name, and every notice by its code."""

import pickle
from dataclasses import dataclass

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx
from seen import notice, states
from support import MAIN, rows, solve, summary

from corona_fem.results import CURRENT, FORCE, Quantity, Step, whole_device


def test_every_column_of_the_table_is_reached_with_and_without_its_unit(store):
    shared = store.example("wire_to_cylinder")
    result, table = pickle.loads(pickle.dumps(shared.result)), rows(shared.folder / "iv.csv")
    for key in table[0]:
        assert result[key] == approx([float(row[key]) for row in table], rel=1e-10), key
    assert result["current_collector"] == approx(result["current_collector_A_per_m"])
    assert result["thrust_per_power"][-1] == approx(result.thrusts[-1] / result["power"][-1])
    assert all(result[name].shape == (len(table),) for name in result.quantities)
    assert summary(shared.folder)["ions"]["thrust_N_per_m"] == result.thrusts[-1]
    assert "net_thrust" not in result
    with pytest.raises(KeyError, match='Did you mean "thrust"'):
        result["trust"]


def test_copies_multiply_the_totals_and_nothing_else():
    @dataclass(frozen=True)
    class Record:
        currents: dict
        force: tuple
        absent: float | None
        speed: float

    quantities = [
        Quantity("current_{0}", CURRENT, attribute="currents"),
        Quantity("force_{0}", FORCE, attribute="force"),
        Quantity("absent", FORCE),
        Quantity("speed"),
    ]
    half = Record({"wire": 1.0}, (3.0, 5.0), None, 7.0)
    mirrored = whole_device(half, quantities, 2, np.diag([2.0, 0.0]))
    assert mirrored == Record({"wire": 2.0}, (6.0, 0.0), None, 7.0)


@given(st.floats(allow_nan=False), st.floats(allow_nan=False))
def test_two_steps_never_share_a_file(first, second):
    assert first == second or Step(first).label != Step(second).label
    assert Step(first).label != Step(first, "current", "A").label


def test_the_room_is_no_warning_where_the_current_is_nil():
    """The lower voltage is within a per cent of the onset."""
    coarse = {"mesh": {"refinement": 0.5}}
    result = solve(MAIN, [6e3, 20e3], **coarse)
    faint, strong = (point.room_effect for point in result.points)
    assert faint > 10
    warning = notice(result, "room_matters")
    assert result.warnings == (warning.text,)
    assert states(warning.text, round(100 * strong), 20)
    assert " 6 kV" not in warning.text
    assert not solve(MAIN, [6e3], **coarse).warnings
