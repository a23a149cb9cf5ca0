"""Warnings for a run that has left the range in which its model holds."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from corona_fem.case.law_file import Law
from corona_fem.injection.derived import LARGEST_RADIUS, LawTable
from corona_fem.injection.kaptzov import peek_field
from corona_fem.injection.surface import is_curved
from corona_fem.output.results import Device
from corona_fem.physics.constants import ONSET_CURRENT
from corona_fem.physics.gas import Gas
from corona_fem.runtime.arrays import Floats

# At 1 atm and 300 K: the limits up to which the drift model is checked against the full-scale one.
_HIGHEST_MEAN_FIELD, _THICKEST_WIRE = 1.5e6, 2e-3
# With fewer attachment lengths across the gap, the collector's electrons add a tenth or so to the
# loop gain.
_LEAST_DEPTH = 6.0


def thick_wire_warnings(name: str, radius: float, gas: Gas) -> Iterator[str]:
    if radius * gas.relative_density > 1.001 * _THICKEST_WIRE:
        yield (
            f'The emitter "{name}" is so thick that its photons no longer come from a line, as '
            "the full-scale model assumes. Its onset field may be several per cent off."
        )


def law_warnings(law: Law, curvatures: dict[str, Floats], gaps: dict[str, float]) -> Iterator[str]:
    """What can be said before solving."""
    if not isinstance(law, LawTable):
        return
    if not law.laws[0].photoionization:
        yield (
            "Without photoionization the law depends on the gap, and it was derived for "
            f"{law.laws[0].samples.gap * 100:.3g} cm. In shorter gaps the current may be half the "
            'full-scale model\'s near the onset. Check it with model.kind = "full_scale".'
        )
    for name, curvature in curvatures.items():
        radius = 1 / curvature.max()
        own = min(law.laws, key=lambda each: abs(np.log(each.radius / radius)))
        yield from own.warnings
        yield from thick_wire_warnings(name, radius, own.gas)
        if (is_curved(curvature) & ~is_curved(curvature, LARGEST_RADIUS)).any():
            yield (
                f'Parts of the emitter "{name}" have a radius of curvature above '
                f"{LARGEST_RADIUS * 1e3:g} mm, where the derived laws end. They count as flat, and "
                "do not emit."
            )
        if own.ionization_length > 0.01 * gaps[name]:
            yield (
                f'The ionization layer of "{name}" takes {own.ionization_length / gaps[name]:.1%} '
                "of the gap, but the drift model gives it no thickness. The current may be some "
                "per cent too low."
            )


def solution_warnings(device: Device, points: Sequence[Any], gas: Gas) -> Iterator[str]:
    """`points` are in order of voltage."""
    if not points:
        return
    top, onset = points[-1], min(device.onset_voltages.values())
    if top.voltage < onset:
        where = f"at {onset / 1e3:.4g} kV" if np.isfinite(onset) else "of this device"
        yield f"Every voltage is below the onset {where}, so there is no corona."
    mean_field = (top.voltage - device.lowest_potential) / min(device.gaps.values())
    if mean_field > 1.001 * _HIGHEST_MEAN_FIELD * gas.relative_density:
        yield (
            f"The mean field reaches {mean_field / 1e6:.2f} MV/m. Ionization then spreads into the "
            "gap, and a real device is likely to spark."
        )
    if device.law and device.law["law"] == "derived" and top.voltage > onset:
        yield from _feedback_warning(mean_field, min(device.gaps.values()), gas)
    if hasattr(top, "surfaces"):
        yield from _mesh_warnings(points)
        yield from _collector_warnings(device, top, gas)


def _feedback_warning(mean_field: float, gap: float, gas: Gas) -> Iterator[str]:
    from corona_fem.physics.attachment import attachment_coefficient

    depth = float(attachment_coefficient(np.array(mean_field), gas)) * gap
    if depth < _LEAST_DEPTH:
        yield (
            "The gap is so short for this field that electrons from the collector reach the "
            "emitter. The current then depends on the collector's secondary emission, which is "
            "taken as 0.01 per ion, and it is less certain than in a long gap."
        )


def _mesh_warnings(points: Sequence[Any]) -> Iterator[str]:
    for point in points:
        if point.far_field_relaxed:
            yield (
                f"At {point.voltage / 1e3:.4g} kV a steady state was found only with a faster loss "
                "of the ions far from the device. The current may be some per cent high, and more "
                "near the onset. A different mesh.refinement often avoids this."
            )
    for quantity, limit in (("current_imbalance", 0.01), ("undershoot", 0.02)):
        worst = max(points, key=lambda p: getattr(p, quantity) * (p.current > ONSET_CURRENT))
        if worst.current > ONSET_CURRENT and getattr(worst, quantity) > limit:
            yield (
                f"The {quantity.replace('_', ' ')} is {getattr(worst, quantity):.1%} at "
                f"{worst.voltage / 1e3:.4g} kV. Raise mesh.refinement."
            )


def _collector_warnings(device: Device, point: Any, gas: Gas) -> Iterator[str]:
    for name, surface in point.surfaces.items():
        onset = peek_field(1 / np.maximum(surface.curvature, 1.0), gas)
        if name not in device.onset_voltages and (surface.field > onset).any():
            yield (
                f'The field on the collector "{name}" passes Peek\'s onset field. A negative '
                "corona would start there, which is not modelled. Round the collector more."
            )
