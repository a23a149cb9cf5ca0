"""Timing the stages of a run."""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager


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
