"""A first guess at a new voltage from the states at the last ones."""

from collections.abc import Callable

from corona_fem.runtime.arrays import Floats

_REMEMBERED = 6


class Predictor:
    """Polynomial extrapolation, of the degree that the states' smoothness bears.

    It works on what the ions add to the uncharged state, in volts, over V − V_on. That is nearly
    constant. `norm` measures such an array on all ranks.
    """

    def __init__(self, onset: float, norm: Callable[[Floats], float]) -> None:
        self._onset, self._norm = onset, norm
        self._slopes: dict[float, Floats] = {}

    def remember(self, voltage: float, added: Floats) -> None:
        self._slopes[voltage] = added / (voltage - self._onset)
        if len(self._slopes) > _REMEMBERED:
            del self._slopes[next(iter(self._slopes))]

    def nearest(self, voltage: float) -> float | None:
        return min(self._slopes, key=lambda known: abs(known - voltage), default=None)

    def guess(self, voltage: float) -> tuple[Floats, float]:
        """What the ions add at a voltage, and an estimate of its relative error."""
        voltages = sorted(self._slopes, key=lambda known: abs(known - voltage))
        differences = [self._slopes[known] for known in voltages]
        total, factor = differences[0], 1.0
        last = self._norm(total) * abs((voltages[0] - voltage) / (voltage - self._onset))
        for degree in range(1, len(voltages)):
            differences = [
                (differences[k + 1] - differences[k]) / (voltages[k + degree] - voltages[k])
                for k in range(len(differences) - 1)
            ]
            factor *= voltage - voltages[degree - 1]
            term = factor * differences[0]
            if (size := self._norm(term)) > last:
                break
            total, last = total + term, size
        return total * (voltage - self._onset), last / max(self._norm(total), 1e-300)
