"""The coupler, with models that are single numbers."""

from dataclasses import dataclass
from types import SimpleNamespace

import pytest
from pytest import approx

from corona_fem import NotConvergedError
from corona_fem.fem import Level
from corona_fem.geometry.mesh.plan import Copies
from corona_fem.models.coupler import Coupler
from corona_fem.models.interface import Model, Solver
from corona_fem.results import Step


@dataclass(frozen=True)
class Number:
    value: float


class Formula(Model):
    """It gives the value of its formula of the models' values."""

    record = Number

    def __init__(self, name, formula, *, needs=(), feels=()):
        self.name, self.gives, self.needs, self.feels = name, (name,), needs, feels
        self.formula, self.values = formula, [0.0]

    def solver(self, setup, levels, step):
        for level in levels:
            level.fields[self.name] = self.values
        return FormulaSolver(self, levels)


class FormulaSolver(Solver):
    def __init__(self, model, levels):
        self.formula, self.values, self.levels = model.formula, model.values, levels

    def solve(self, level):
        given = {name: values[-1] for name, values in self.levels[level].fields.items()}
        self.values.append(self.formula(given))
        return self.values[-1] is not None

    def change(self, level):
        return abs(1 - self.values[-2] / self.values[-1])

    def record(self):
        return Number(self.values[-1])


def solve(*models):
    setup = SimpleNamespace(case=None, mesh=SimpleNamespace(plan=SimpleNamespace(copies=Copies())))
    point = Coupler(models, setup, [Level(None, None)] * 2, Step(1e3)).solve(Step(1e3))
    return {name: record and record.value for name, record in point.records.items()}


def test_turns_go_on_until_every_model_has_settled():
    """The first hardly feels the second, and so settles long before it."""
    ions = Formula("ions", lambda v: 1 + 1e-9 * v["wind"], feels=("wind",))
    wind = Formula("wind", lambda v: v["ions"] + v["wind"] / 2, needs=("ions",))
    later = Formula("later", lambda v: 3 * v["wind"], needs=("wind",))
    assert solve(ions, wind, later) == approx({"ions": 1, "wind": 2, "later": 6}, rel=2e-4)
    assert later.values == [0, approx(6, rel=2e-4)]


@pytest.mark.parametrize("formula", [lambda v: None, lambda v: 1 + 2 * v["wind"]])
def test_a_model_that_fails_or_never_settles_is_left_out_with_those_that_need_it(formula):
    ions = Formula("ions", lambda v: 1 + 1e-3 * v.get("wind", 0), feels=("wind",))
    wind = Formula("wind", formula, needs=("ions",))
    later = Formula("later", lambda v: v["wind"], needs=("wind",))
    aside = Formula("aside", lambda v: 5 * v["ions"], needs=("ions",))
    assert solve(ions, wind, later, aside) == {"ions": 1, "wind": None, "later": None, "aside": 5}


def test_without_the_first_model_there_is_no_point():
    with pytest.raises(NotConvergedError, match="at 1 kV"):
        solve(Formula("ions", lambda v: None))
