"""The rising and falling sweeps in a series of voltages."""

from collections.abc import Sequence
from itertools import pairwise

RISING, FALLING = "rising", "falling"
# Readings within this share of the highest voltage are at one setting of the supply.
_JITTER = 0.005


def branches(voltages: Sequence[float]) -> list[tuple[str, int]]:
    """For each reading, the way in which its voltage was approached, and its sweep from 1.

    One step against the steps before and after it is the return to the start of another sweep.
    """
    sizes = [abs(voltage) for voltage in voltages]
    tolerance, settings, setting_of = _JITTER * max(sizes), sizes[:1], []
    for size in sizes:
        if abs(size - settings[-1]) > tolerance:
            settings.append(size)
        setting_of.append(len(settings) - 1)

    rises = [after > before for before, after in pairwise(settings)]
    marks = [(rises[0] if rises else True, 1)]
    for step, rise in enumerate(rises):
        was_rising, sweep = marks[-1]
        returns = rise != was_rising and rises[step + 1 : step + 2] == [was_rising]
        marks.append((was_rising if returns else rise, sweep + (rise != was_rising)))
    return [(RISING if marks[k][0] else FALLING, marks[k][1]) for k in setting_of]
