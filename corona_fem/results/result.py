"""What a run returns."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any

import numpy as np

from corona_fem.models.ions.record import FieldPiece, OperatingPoint
from corona_fem.injection.derived import LawSamples
from corona_fem.measurement.comparison import MeasuredPoint
from corona_fem.results.error_bars import ErrorBars
from corona_fem.results.units import PER_METRE, POWER_LINE, TotalUnits, whole_units
from corona_fem.radial.profiles import FullScalePoint, RadialPoint, law_samples
from corona_fem.runtime.arrays import Floats

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame

type Point = OperatingPoint | RadialPoint

POINT_TYPES = {"drift": OperatingPoint, "radial_drift": RadialPoint, "full_scale": FullScalePoint}
# A device over the ground is a power line if no gap is shorter than this [m].
_LEAST_CLEARANCE = 1.0


@dataclass(frozen=True)
class Device:
    """What is known of a case before any voltage is solved. `law` is the content of law.json."""

    onset_voltages: Mapping[str, float]
    onset_field: float
    unknowns: int
    cells: int
    ion_mobility: float | None = None
    ignition_voltage: float | None = None
    law: Mapping[str, Any] | None = None
    gaps: Mapping[str, float] = field(default_factory=dict)
    lowest_potential: float = 0.0
    warnings: tuple[str, ...] = ()
    # For a device in open space: how far the grounded walls stand that it was compared with.
    room_distance: float | None = None
    # "planar", "axisymmetric" or "3d".
    space: str = "planar"
    # The device is so many copies of its mesh, whose surfaces and fields are the ones given. Each
    # of its `mirrors` is a unit normal that points out of the mesh, and then its distance from 0.
    copies: int = 1
    mirrors: tuple[tuple[float, ...], ...] = ()
    # Of the applied voltages, and of each emitter's ions at the highest. Emitters are positive
    # unless listed. An onset that never comes is +∞ for either sign.
    voltage_sign: int = 1
    emitter_signs: Mapping[str, int] = field(default_factory=dict)
    # Each electrode's fixed potential, and its factor on the voltage.
    supply: Mapping[str, tuple[float, float]] = field(default_factory=dict)
    # With emitters of both signs, `ion_mobility` is the positive ions'.
    negative_ion_mobility: float | None = None

    @property
    def is_planar(self) -> bool:
        """Whether totals are per metre, and not those of the whole device."""
        return self.space == "planar"

    @property
    def is_axisymmetric(self) -> bool:
        return self.space == "axisymmetric"

    @property
    def is_solid(self) -> bool:
        return self.space == "3d"

    @property
    def is_bipolar(self) -> bool:
        return len(set(self.emitter_signs.values())) > 1

    @property
    def is_split(self) -> bool:
        """Whether any emitter is not at the applied voltage, or any collector not at 0 V."""
        return any(
            (fixed, factor) != (0, int(name in self.onset_voltages))
            for name, (fixed, factor) in self.supply.items()
        )

    @property
    def first_emitter(self) -> str:
        """The one that lights first."""
        return min(self.onset_voltages, key=lambda name: self.drive(self.onset_voltages[name]))

    @property
    def lighting_voltage(self) -> float:
        """Where the current starts."""
        if not self.ignition_voltage:
            return self.onset_voltage
        return max(self.onset_voltage, self.ignition_voltage, key=self.drive)

    @property
    def onset_voltage(self) -> float:
        return self.onset_voltages[self.first_emitter]

    def sign_of(self, emitter: str) -> int:
        return self.emitter_signs.get(emitter, 1)

    def potential(self, electrode: str, voltage: float) -> float:
        fixed, factor = self.supply[electrode]
        return fixed + factor * voltage

    def drive(self, voltage: float) -> float:
        """How far the supply is turned up at this voltage."""
        return voltage if np.isinf(voltage) else self.voltage_sign * voltage

    def span(self, voltage: float) -> float:
        """The largest difference of potential between two electrodes."""
        if not self.supply:
            return abs(voltage - self.lowest_potential)
        return float(np.ptp([self.potential(name, voltage) for name in self.supply]))


@dataclass(frozen=True, eq=False)
class Result:
    """The outcome of a case, in SI units. Every rank holds all of it.

    Totals are per metre of electrode in the planar `space`, and else the whole device's.
    `points` has the voltages that converged, in the order asked for. `failure` says why any others
    did not. `fields` holds this rank's part of the fields by voltage, if they were kept.
    """

    case: Mapping[str, Any]
    device: Device
    points: tuple[Any, ...]
    failure: str | None = None
    warnings: tuple[str, ...] = ()
    measurement: tuple[MeasuredPoint, ...] = ()
    newton_iterations: int = 0
    timings: Mapping[str, float] = field(default_factory=dict)
    fields: Mapping[float, FieldPiece] = field(default_factory=dict)
    error_bars: ErrorBars | None = None

    @property
    def model(self) -> str:
        return str(self.case["model"]["kind"])

    @property
    def space(self) -> str:
        return self.device.space

    @property
    def is_over_ground(self) -> bool:
        return self.case["geometry"].get("ground_plane") is not None

    @property
    def is_power_line(self) -> bool:
        return self.is_over_ground and min(self.device.gaps.values()) >= _LEAST_CLEARANCE

    @property
    def units(self) -> TotalUnits:
        return shared_units([self])

    @property
    def voltages(self) -> Floats:
        return np.array([point.voltage for point in self.points])

    @property
    def currents(self) -> Floats:
        return np.array([point.current for point in self.points])

    @property
    def thrusts(self) -> Floats:
        """The Coulomb force on the gas, before any drag. It vanishes in the radial models."""
        return np.array([getattr(point, "thrust", 0.0) for point in self.points])

    @property
    def net_thrusts(self) -> Floats:
        """The Coulomb force less all drag. It is NaN where no flow was solved or found."""
        winds = [getattr(point, "wind", None) for point in self.points]
        return np.array([wind.net_thrust if wind else np.nan for wind in winds])

    @property
    def onset_voltage(self) -> float:
        return self.device.onset_voltage

    @property
    def onset_voltages(self) -> Mapping[str, float]:
        return self.device.onset_voltages

    @property
    def onset_field(self) -> float:
        return self.device.onset_field

    @property
    def rising(self) -> list[Any]:
        """The points in order of the voltage's size, without repeats."""
        return sorted({p.voltage: p for p in self.points}.values(), key=lambda p: abs(p.voltage))

    def is_lit(self, point: Any) -> bool:
        """Above the onset, or where the fixed potentials light a corona short of it."""
        device = self.device
        if device.drive(point.voltage) > device.drive(device.onset_voltage):
            return True
        return device.is_split and any(point.emitting_shares.values())

    @property
    def ionization_length(self) -> float | None:
        """Of the full-scale model, at the highest voltage."""
        return getattr(self.rising[-1], "ionization_length", None) if self.points else None

    @property
    def samples(self) -> LawSamples | None:
        """Of the full-scale model: the density at the layer's edge against the surface field."""
        if self.ionization_length is None:
            return None
        geometry = self.case["geometry"]
        return law_samples(self.rising, geometry["emitter_radius"], geometry["gap"])

    # These import on first use: pandas and matplotlib take longer to load than a short run takes.

    def to_dataframe(self) -> "DataFrame":
        """The table of iv.csv: a row for each voltage, with the SI units in the column names."""
        from pandas import DataFrame

        from corona_fem.output.files.tables import common_columns, iv_rows

        columns = None if self.points else common_columns(self.units)
        return DataFrame(iv_rows(self), columns=columns, dtype=float)

    def plot(self) -> "Figure":
        """The current against the voltage, beside the thrust or a radial model's densities."""
        from corona_fem.models.ions.figures.curves import result_figure

        return result_figure(self)

    def _repr_html_(self) -> str:
        from corona_fem.output.report.pages import render

        return render("notebook", result=self)

    def __repr__(self) -> str:
        parts = [f"{self.model} model", f"onset {self.onset_voltage / 1e3:.4g} kV"]
        parts.append(f"{len(self.points)} voltage" + "s" * (len(self.points) != 1))
        if self.points:
            top = self.rising[-1]
            current = self.units.current.text(top.current, 4) + self.units.per
            parts.append(f"{current} at {top.voltage / 1e3:.4g} kV")
        return f"<Result: {', '.join(parts)}{', not all converged' if self.failure else ''}>"


def shared_units(results: Sequence[Result]) -> TotalUnits:
    """Of results that are shown together, of which all or none are planar."""
    if all(result.device.is_planar for result in results):
        return POWER_LINE if results and all(r.is_power_line for r in results) else PER_METRE
    return whole_units(
        (result.case["geometry"]["kind"] for result in results),
        max((point.power for result in results for point in result.points), default=0.0),
    )


def by_units(results: Sequence[Result]) -> list[list[Result]]:
    """A sweep may have both planar and whole devices, whose totals cannot be compared."""
    groups: dict[bool, list[Result]] = {}
    for result in results:
        groups.setdefault(result.device.is_planar, []).append(result)
    return list(groups.values()) or [[]]


@dataclass(frozen=True, eq=False)
class Outcome:
    """One of many designs: its varied keys, its result if it got that far, and any failure."""

    values: Mapping[str, Any]
    result: Result | None
    failure: str | None
