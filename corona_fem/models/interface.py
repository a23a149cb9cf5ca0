"""What the three models have in common: set a case up, then solve its voltages."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Protocol

from corona_fem.errors import NotConvergedError
from corona_fem.models.ions.record import FieldPiece
from corona_fem.results.result import Device, Point

# Called on every rank with each converged point, and a way to get this rank's fields.
type Keep = Callable[[Point, Callable[[], FieldPiece] | None], None]


class Clock:
    """The time spent on each stage [s]. A stage within another is not counted twice."""

    def __init__(self, announce: Callable[[str], None] = lambda stage: None) -> None:
        self.timings = dict.fromkeys(("law", "mesh", "compile", "solve", "output"), 0.0)
        self._announce = announce

    @contextmanager
    def stage(self, name: str) -> Iterator[None]:
        self._announce(name)
        start = time.perf_counter() - sum(self.timings.values())
        yield
        self.timings[name] += time.perf_counter() - sum(self.timings.values()) - start


class Model(Protocol):
    device: Device
    newton_iterations: int

    def solve(self, voltages: list[float], keep: Keep) -> list[str]:
        """Solve what can be solved, and return the reasons for the rest."""

    def close(self) -> None: ...


def each_voltage(voltages: list[float], solve: Callable[[float], None]) -> list[str]:
    failures = []
    # From the top down, because each curve is smoothest, and easiest to extrapolate, up there.
    for voltage in sorted(voltages, key=abs, reverse=True):
        try:
            solve(voltage)
        except NotConvergedError as error:
            failures.append(str(error))
    return failures
