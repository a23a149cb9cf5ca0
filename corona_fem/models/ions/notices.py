"""Warnings for a run that has left the range in which its model holds."""

from collections.abc import Iterable, Iterator, Sequence
from typing import Any

import numpy as np

from corona_fem.case.law_file import Law
from corona_fem.case.schema import Case
from corona_fem.injection.derived import LARGEST_RADIUS, LawTable
from corona_fem.injection.kaptzov import peek_field
from corona_fem.injection.surface import Conductor, is_curved
from corona_fem.physics.constants import faint_current
from corona_fem.physics.gas import Gas
from corona_fem.results.result import Device

# At 1 atm and 300 K: the limits up to which the drift model is checked against the full-scale one.
_HIGHEST_MEAN_FIELD, _THICKEST_WIRE = 1.5e6, 2e-3
# With fewer attachment lengths across the gap, the collector's electrons add a tenth or so to the
# loop gain.
_LEAST_DEPTH = 6.0
# Shares that are worth a warning: of the current, and of the onset voltage.
_NOTICEABLE_ROOM, _LATE_IGNITION = 0.05, 0.03
# Older ions [s] are markedly slower: Alonso et al., Aerosol Air Qual. Res. 9 (2009) 453.
_YOUTH = 0.01
# A roughness over 1 by more than the laws' own error is no surface's.
SMOOTHEST = 1.02


def thick_wire_warnings(radii: Iterable[tuple[str, float]], gas: Gas) -> Iterator[str]:
    """One for all of these emitters, since a line has a dozen alike."""
    thickest = 1.001 * _THICKEST_WIRE / gas.relative_density
    if names := sorted({name for name, radius in radii if radius > thickest}):
        others = f", like {len(names) - 1} more," * (len(names) > 1)
        yield (
            f'The emitter "{names[0]}"{others} is thicker than the {_THICKEST_WIRE * 1e3:g} mm up '
            "to which the full-scale model's photon source is checked. Its onset field may be some "
            "per cent off."
        )


def law_warnings(
    law: Law, conductors: Sequence[Conductor], gaps: dict[str, float]
) -> Iterator[str]:
    """What can be said before solving."""
    if not isinstance(law, LawTable):
        return
    if not law.laws[0].photoionization and law.of(1).laws:
        yield (
            "Without photoionization the law depends on the gap, and it was derived for "
            f"{law.laws[0].samples.gap * 100:.3g} cm. In shorter gaps the current may be half the "
            'full-scale model\'s near the onset. Check it with model.kind = "full_scale".'
        )
    yield from thick_wire_warnings([(c.name, c.tip_radius) for c in conductors], law.laws[0].gas)
    for conductor in conductors:
        name, curvature, radius = conductor.name, conductor.curvature, conductor.tip_radius
        own = min(law.of(conductor.sign).laws, key=lambda each: abs(np.log(each.radius / radius)))
        yield from own.warnings
        if not law.spreads and (is_curved(curvature) & ~is_curved(curvature, LARGEST_RADIUS)).any():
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


def humidity_warning(case: Case) -> Iterator[str]:
    factor = case.gas.state().mobility_factor(case.voltage.sign)
    if factor < 0.9 and case.gas.ion_mobility is None:
        yield (
            f"The humidity lowers the ions' mobility, and so the current, by {1 - factor:.0%}. "
            "Measurements of that mobility differ from ours by up to 30 %. If you know it, state "
            "gas.ion_mobility."
        )


def old_ions(case: Case, device: Device, points: Sequence[Any]) -> Iterator[str]:
    """The default mobilities are those of young ions."""
    if case.gas.ion_mobility or not device.ion_mobility or not points:
        return
    if device.drive(points[-1].voltage) <= max(device.drive(device.lighting_voltage), 0.0):
        return
    speed = device.ion_mobility * _mean_field(device, points[-1])
    if (crossing := min(device.gaps.values()) / speed) > _YOUTH:
        yield (
            f"The ions take about {crossing:.2g} s to cross the gap. They slow down as they age, "
            "and the default mobility is that of young ones, so the current may be far too high. "
            "For old ions in room air, state gas.ion_mobility = 1.15e-4 and "
            "gas.negative_ion_mobility = 1.75e-4."
        )


def roughness_warning(case: Case) -> Iterator[str]:
    if (roughness := getattr(case.injection, "roughness", None) or 1.0) > SMOOTHEST:
        yield (
            f"A roughness of {roughness:g} raises the onset field above a smooth surface's. That "
            "can only make up for something else in this rig, such as a thicker emitter."
        )


def solution_warnings(device: Device, points: Sequence[Any], gas: Gas) -> Iterator[str]:
    """`points` are in order of voltage."""
    if not points:
        return
    top, first, onset = points[-1], device.onset_voltage, device.lighting_voltage
    is_late = np.isfinite(onset) and abs(onset - first) > _LATE_IGNITION * device.span(first)
    if hasattr(top, "surfaces") and is_late:
        yield (
            f"The field reaches its onset value at {first / 1e3:.4g} kV, but only on a spot so "
            "small that its photons mostly seed darker parts. So the current starts at "
            f"{onset / 1e3:.4g} kV. A real tip may light anywhere between the two."
        )
    is_lit = device.drive(top.voltage) >= device.drive(onset)
    if not is_lit:
        where = f"at {onset / 1e3:.4g} kV" if np.isfinite(onset) else "of this device"
        yield f"Every voltage is below the onset {where}, so there is no corona."
    mean_field = _mean_field(device, top)
    if mean_field > 1.001 * _HIGHEST_MEAN_FIELD * gas.relative_density:
        yield (
            f"The mean field reaches {mean_field / 1e6:.2f} MV/m. Ionization then spreads into the "
            "gap, and a real device is likely to spark."
        )
    signs = {device.emitter_signs.get(name, 1) for name in device.onset_voltages}
    if device.law and device.law["law"] == "derived" and is_lit and 1 in signs:
        yield from _feedback_warning(mean_field, min(device.gaps.values()), gas)
    if hasattr(top, "surfaces"):
        yield from _mesh_warnings(points, faint_current(per_metre=device.is_planar))
        yield from _wind_warnings([point for point in points if point.wind])
        yield from _room_warning(device, points)
        yield from _local_law_warning(device, points)
        yield from _collector_warnings(device, top, gas)


def _mean_field(device: Device, point: Any) -> float:
    """The highest across any gap. In a device of stages, no gap has the whole span."""
    if len(supplies := set(device.supply.values())) < 3:
        return device.span(point.voltage) / min(device.gaps.values())
    from scipy.spatial import KDTree

    fields = []
    for name in device.onset_voltages:
        own, differences, distances = KDTree(point.surfaces[name].position), [], []
        for supply in supplies - {device.supply[name]}:
            group = [each for each, its in device.supply.items() if its == supply]
            places = np.concatenate([point.surfaces[each].position for each in group])
            distances.append(own.query(places)[0].min())
            potentials = (device.potential(each, point.voltage) for each in (name, group[0]))
            differences.append(np.ptp(list(potentials)))
        # The nearest may lie across the seam of an endless row.
        distances[int(np.argmin(distances))] = device.gaps[name]
        fields.append(np.divide(differences, distances).max())
    return float(max(fields))


def missing_flow(case: Case, points: Sequence[Any]) -> Iterator[str]:
    """Why the run has failed, if it has no flow at some voltages."""
    if case.flow is None or case.flow.model == "uniform":
        return
    if voltages := ", ".join(f"{p.voltage / 1e3:.6g}" for p in points if p.wind is None):
        gas = "the undisturbed stream" if any(case.flow.velocity or ()) else "gas at rest"
        advice = 'The default flow.model = "turbulent" gives the mean of an unsteady flow.'
        yield (
            f"No steady flow was found at {voltages} kV. The electrical results there are kept, "
            f"and are those for {gas}. "
            + (advice if case.flow.model == "laminar" else "A higher mesh.refinement may help.")
        )


def _feedback_warning(mean_field: float, gap: float, gas: Gas) -> Iterator[str]:
    from corona_fem.physics.townsend import attachment_coefficient

    depth = float(attachment_coefficient(np.array(mean_field), gas)) * gap
    if depth < _LEAST_DEPTH:
        yield (
            "The gap is so short for this field that electrons from the collector reach the "
            "emitter. The current then depends on the collector's secondary emission, which is "
            "taken as 0.01 per ion, and it is less certain than in a long gap."
        )


def _mesh_warnings(points: Sequence[Any], faint: float) -> Iterator[str]:
    worst = max(points, key=lambda point: abs(point.capturing_effect))
    if abs(worst.capturing_effect) > 0.01:
        yield (
            "The discontinuity capturing, which smooths the edge of the ions' plume, changes the "
            f"current by {worst.capturing_effect:+.1%} at {worst.voltage / 1e3:.4g} kV. Raise "
            "mesh.refinement."
        )
    for quantity, limit in (("current_imbalance", 0.01), ("undershoot", 0.02)):
        worst = max(points, key=lambda p: getattr(p, quantity) * (abs(p.current) > faint))
        if abs(worst.current) > faint and getattr(worst, quantity) > limit:
            yield (
                f"The {quantity.replace('_', ' ')} is {getattr(worst, quantity):.1%} at "
                f"{worst.voltage / 1e3:.4g} kV. Raise mesh.refinement."
            )


def _local_law_warning(device: Device, points: Sequence[Any]) -> Iterator[str]:
    """Tetrahedra leave ripples of 1 % in the surface field, and only photons even them out."""
    law, onset = device.law or {}, device.drive(device.lighting_voltage)
    is_local = law.get("law") in ("kaptzov", "exponential") or (
        law.get("law") == "derived" and not law["laws"][0].get("spreading_length")
    )
    if (
        device.space == "3d"
        and is_local
        and any(onset < abs(p.voltage) < 1.6 * onset for p in points)
    ):
        yield (
            "In 3D, a law without photon spreading lights early on the mesh's ripples. Its current "
            "can be 6 % high at 1.2 times the onset voltage. Use the default law, or raise "
            "mesh.refinement."
        )


def back_corona(case: Case, points: Sequence[Any]) -> Iterator[str]:
    """The built-in tips float freely, so their round backs can light, as a held one's would not."""
    if not points or (length := getattr(case.geometry, "length", None)) is None:
        return
    surface = points[-1].surfaces["emitter"]
    currents = surface.current_density * surface.area
    behind = surface.position[:, 0] < surface.position[:, 0].min() + length / 2
    if currents[behind].sum() > max(0.01 * currents.sum(), faint_current(per_metre=False)):
        yield (
            f"At {points[-1].voltage / 1e3:.4g} kV, {currents[behind].sum() / currents.sum():.0%} "
            "of the current leaves the emitter's round back, which a real holder would shield. "
            "Raise geometry.thickness, or draw the emitter with its holder."
        )


def _wind_warnings(points: Sequence[Any]) -> Iterator[str]:
    for worst in sorted(points, key=lambda point: abs(point.wind.calming_effect))[-1:]:
        if abs(worst.wind.calming_effect) > 0.01:
            yield (
                "The viscosity that is added to keep slow and far air steady changes the net "
                f"thrust by {worst.wind.calming_effect:+.1%} of the forces on the gas, at "
                f"{worst.voltage / 1e3:.4g} kV. Take that as its least uncertainty."
            )
    for worst in sorted(points, key=lambda point: point.wind.momentum_imbalance)[-1:]:
        if worst.wind.momentum_imbalance > 0.02:
            yield (
                f"The momentum imbalance is {worst.wind.momentum_imbalance:.1%} at "
                f"{worst.voltage / 1e3:.4g} kV. Raise mesh.refinement."
            )


def _room_warning(device: Device, points: Sequence[Any]) -> Iterator[str]:
    measured = [point for point in points if point.room_effect is not None]
    if not any(abs(point.room_effect) > _NOTICEABLE_ROOM for point in measured):
        return
    worst = max(measured, key=lambda point: abs(point.room_effect))
    distance = float(f"{device.room_distance:.2g}")
    start = " Near the onset, walls also make the corona start sooner." * (worst.room_effect > 2)
    effects = " and ".join(
        (f"{p.room_effect:+.0%}" if p.room_effect < 2 else f"a factor of {1 + p.room_effect:.3g}")
        + f" at {p.voltage / 1e3:.4g} kV"
        for p in dict.fromkeys((measured[-1], worst))
    )
    yield (
        f"The device stands in open space, and the room matters: grounded walls "
        f"{distance:g} m away would change the current by {effects}.{start} "
        'State the surroundings with geometry.enclosure, which the kinds "wire_to_cylinder" and '
        '"electrodes" take.'
    )


def _collector_warnings(device: Device, point: Any, gas: Gas) -> Iterator[str]:
    for name, surface in point.surfaces.items():
        onset = peek_field(1 / np.maximum(surface.curvature, 1.0), gas)
        if not (strong := surface.field > onset).any():
            continue
        # Results of earlier releases have only positive emitters, and no directions.
        outward = surface.outward
        outward = (
            np.full(strong.size, 1 if name in device.onset_voltages else -1)
            if outward is None
            else outward
        )
        kind = "positive" if outward[surface.field.argmax()] > 0 else "negative"
        if name not in device.onset_voltages:
            yield (
                f'The field on the collector "{name}" passes Peek\'s onset field. A {kind} corona '
                "would start there. Round the collector more, or list it among the emitters."
            )
        elif (outward[strong] != device.emitter_signs.get(name, 1)).any():
            yield (
                f'On part of the emitter "{name}", the field has the other sign and passes Peek\'s '
                "onset field. A conductor emits only one sign here, so that corona is left out."
            )
