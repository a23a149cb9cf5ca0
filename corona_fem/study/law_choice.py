"""From a case's `[injection]` table to its law."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from corona_fem.case import schema
from corona_fem.case.law_file import Law, read_law
from corona_fem.errors import InputError
from corona_fem.injection.derived import (
    LARGEST_RADIUS,
    SMALLEST_RADIUS,
    DerivedLaw,
    LawTable,
    radii_to_derive,
)
from corona_fem.injection.exponential import ExponentialLaw
from corona_fem.injection.fixed import FixedLaw
from corona_fem.injection.kaptzov import KaptzovLaw
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats
from corona_fem.study.law_cache import cached_law

# On a finer radial grid than this, no digit of a law changes that matters.
_FINEST_LAW = 4.0


def _paper_recipe(law: DerivedLaw) -> DerivedLaw:
    from corona_fem.injection import fitting

    exponential = (
        fitting.paper_fit_with_photoionization(law.exponential.onset_field, law.radius)
        if law.photoionization
        else fitting.paper_fit_without_photoionization(law.samples)
    )
    mobility = law.gas.nominal_ion_mobility
    return replace(law, exponential=exponential, ion_mobility=mobility, feedback_gain=0.0)


def case_law(case: schema.Case, curvatures: dict[str, Floats]) -> Law:
    """The law for emitters with these curvatures at their nodes."""
    law = _law(case, curvatures)
    for name, curvature in curvatures.items():
        if isinstance(law, LawTable):
            _check_radius(name, curvature)
        if not np.isfinite(law.on_surface(curvature).onset_field).any():
            raise InputError(
                f'The emitter "{name}" is flat or concave everywhere, so it cannot emit. Give it a '
                'rounded tip, or use law = "fixed".'
            )
    return law


def _law(case: schema.Case, curvatures: dict[str, Floats]) -> Law:
    injection, gas = case.injection, case.gas.state()
    if isinstance(injection, schema.Exponential):
        return ExponentialLaw(**injection.model_dump(exclude={"law"}))
    if isinstance(injection, schema.Kaptzov):
        return KaptzovLaw(gas, injection.onset_field, injection.roughness)
    if isinstance(injection, schema.Fixed):
        return FixedLaw(injection.charge_density)
    if isinstance(injection, schema.LawFile):
        law = read_law(injection.path)
        _check_gas(law, gas, injection.path)
        return law
    for name, curvature in curvatures.items():
        _check_radius(name, curvature)
    refinement = min(case.mesh.refinement, _FINEST_LAW)
    radii = {radius for curvature in curvatures.values() for radius in radii_to_derive(curvature)}
    laws = [cached_law(r, gas, case.model.photoionization, refinement) for r in sorted(radii)]
    return LawTable(tuple(map(_paper_recipe, laws) if injection.fit == "paper" else laws))


def _check_radius(name: str, curvature: Floats) -> None:
    sharpest = 1 / max(float(curvature.max()), 1e-30)
    if not SMALLEST_RADIUS * 0.999 <= sharpest <= LARGEST_RADIUS * 1.000001:
        found = f"a tip radius of {sharpest * 1e6:.4g} µm" if sharpest < 1 else "no convex part"
        raise InputError(
            f'The emitter "{name}" has {found}, and laws are derived from '
            f"{SMALLEST_RADIUS * 1e6:g} µm to {LARGEST_RADIUS * 1e3:g} mm. Change the radius, or "
            'use law = "kaptzov".'
        )


def _check_gas(law: Law, gas: Gas, path: Path) -> None:
    own = law.laws[0].gas if isinstance(law, LawTable) else getattr(law, "gas", gas)
    if not np.allclose((own.pressure, own.temperature), (gas.pressure, gas.temperature), rtol=1e-3):
        raise InputError(
            f"injection.path: {path.name} is for {own.pressure:g} Pa and {own.temperature:g} K, "
            f"but the case's gas is at {gas.pressure:g} Pa and {gas.temperature:g} K. Make them "
            'agree, or use law = "derived".'
        )


def ion_mobility(case: schema.Case, law: Law, curvatures: dict[str, Floats]) -> float:
    """The case's own mobility, else the mean of the derived laws' at the emitters' tips."""
    if case.gas.ion_mobility is not None:
        return case.gas.ion_mobility
    if isinstance(law, LawTable):
        return float(np.mean([law.ion_mobility(1 / each.max()) for each in curvatures.values()]))
    return case.gas.state().nominal_ion_mobility
