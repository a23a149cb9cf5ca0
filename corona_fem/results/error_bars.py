"""A run's error bars: how far its totals move with the mesh, and with each input's tolerance."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

MESH = "mesh"


def totals(point: Any) -> dict[str, float]:
    """Those of a point that get error bars."""
    values = {"current": point.current}
    if hasattr(point, "thrust"):
        values["thrust"] = point.thrust
    if wind := getattr(point, "wind", None):
        values["net_thrust"] = wind.net_thrust
        if wind.device_thrust is not None:
            values["device_thrust"] = wind.device_thrust
    return values


@dataclass(frozen=True)
class ErrorSource:
    """An input with its `tolerance`, as a share of it, or else the mesh.

    `errors` has each total's by voltage, and lacks those that were not found.
    """

    tolerance: float | None
    onset_error: float
    errors: Mapping[float, Mapping[str, float]]


@dataclass(frozen=True)
class ErrorBars:
    """`sources` has "mesh", "radius", "gap", "mobility" and "roughness", where they apply."""

    sources: Mapping[str, ErrorSource]

    @property
    def inputs(self) -> list[str]:
        return [name for name in self.sources if name != MESH]

    def error(self, quantity: str, voltage: float, sources: Iterable[str] | None = None) -> float:
        """Of a total, such as "current": the sources' in quadrature, by default all.

        It is NaN if one of them is unknown.
        """
        chosen = [self.sources.get(name) for name in (self.sources if sources is None else sources)]
        errors = [each.errors.get(voltage, {}) if each else {} for each in chosen]
        return float(np.linalg.norm([each.get(quantity, np.nan) for each in errors] or [np.nan]))

    @property
    def onset_error(self) -> float:
        return float(np.linalg.norm([each.onset_error for each in self.sources.values()]))
