"""Onsets where the supply is split, so that the applied voltage V is no emitter's own potential."""

from dataclasses import dataclass

import numpy as np

from corona_fem.models.ions.record import SIGN_NAMES
from corona_fem.results.device import Device
from corona_fem.results.notice import Notice

# The tables have every emitter's onset.
_MOST_SENTENCES = 4


@dataclass(frozen=True)
class Lighting:
    """The applied `voltage` at which an emitter lights, if no other has.

    Then it is at its own `potential`, and no two electrodes differ by more than `span`. Both are
    NaN if it never lights.
    """

    name: str
    polarity: str
    voltage: float
    potential: float
    span: float


def lightings(device: Device) -> list[Lighting]:
    """In the order of the emitters."""
    found = []
    for name, voltage in device.onset_voltages.items():
        then = (np.nan, np.nan)
        if device.supply and np.isfinite(voltage):
            then = device.potential(name, voltage), device.span(voltage)
        found.append(Lighting(name, SIGN_NAMES[device.sign_of(name)], voltage, *then))
    return found


def onset_records(device: Device) -> dict[str, dict[str, float]]:
    """By the emitter, and then by their names in summary.json and mesh.json."""
    return {
        each.name: {"onset_potential_V": each.potential, "onset_span_V": each.span}
        for each in (lightings(device) if device.is_split else ())
    }


def onset_notes(device: Device) -> list[Notice]:
    """One for the first to light of all emitters that share a supply and a sign."""
    if not device.is_split:
        return []
    groups: dict[object, list[Lighting]] = {}
    for each in sorted(lightings(device), key=lambda each: device.drive(each.voltage)):
        groups.setdefault((device.supply[each.name], each.polarity), []).append(each)
    sentences = [_sentence(device, group) for group in groups.values()][:_MOST_SENTENCES]
    return [Notice("split_onset", each, "note") for each in sentences]


def _sentence(device: Device, group: list[Lighting]) -> str:
    first, alike = group[0], f"{len(group)} emitters on its supply"
    if np.isinf(first.voltage):
        who = f'"{first.name}"' + f", like all {alike}," * (len(group) > 1)
        return f"{who} never lights: without ions, no V brings its field to the onset."
    who = f'"{first.name}"' + f", the first of {alike}," * (len(group) > 1)
    when = f"lights at V = {first.voltage / 1e3:.4g} kV"
    if first.voltage == 0:
        when = "is lit by the fixed potentials alone, at V = 0"
    elif device.drive(first.voltage) < 0:
        when = f"is lit by the fixed potentials alone, as far as V = {first.voltage / 1e3:.4g} kV"
    poles = np.ptp([device.potential(name, first.voltage) for name in device.onset_voltages])
    on_poles = device.is_bipolar and np.isclose(poles, first.span)
    own = f"{first.potential / 1e3:+.4g} kV" if first.potential else "0 V"
    return (
        f"{who} {when}, with a {first.polarity} corona. It is then at {own}, with "
        f"{first.span / 1e3:.4g} kV between "
        f"{'the poles' if on_poles else 'the highest and the lowest electrode'}."
    )
