"""Newton's method on one mesh, with PETSc SNES and MUMPS.

From a poor guess it is pseudo-transient: the Jacobian gains the mass matrix over a time step, which
grows as the steps shrink. That lets the ions spread outwards as they do in nature, where plain
Newton would flood the far field with them. Near the solution, old factors are used again.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np

from corona_fem.drift.space import DENSITY, POTENTIAL
from corona_fem.drift.system import DriftSystem
from corona_fem.fem.linear import direct_solver
from corona_fem.runtime.backend import PETSc

# On the estimated error, relative to the peak density.
_TOLERANCE = 3e-7
# The refill fades out on jumps smaller than both of these. The second is for a narrow beam, whose
# peak says nothing of the plume: w |w| makes charge out of the square of a negative density.
_RIPPLE_OVER_PEAK, _RIPPLE_OVER_ROOT_CURRENT = 0.05, 0.3
# Under this peak density the slow loss shrinks with it, or it would take a share of the current.
_FULL_LOSS_PEAK = 0.01
# Old factors serve while steps are this small and shrink this fast.
_REUSE_STEP, _REUSE_CONTRACTION = 0.03, 0.3
# Less damping than this is lost in the equation's own slow loss.
_NO_DAMPING = 5e-6
# No device has a peak density near this.
_RUNAWAY = 1e6
# Neighbouring emitter nodes act almost alike on the field, so a steep law lets their densities
# swing against each other. While steps are long, the Jacobian takes the law as this much softer.
_INERTIA = 0.005


@dataclass(frozen=True)
class Strategy:
    """How boldly Newton goes.

    The damping is the inverse time step over the peak density. It starts at `damping`, follows
    `coupling` times the size of the last step, and falls by `shrink` to `shrink`² per iteration.
    """

    damping: float
    coupling: float = 0.1
    shrink: float = 0.2
    longest_step: float = np.inf
    most_iterations: int = 40


PLAIN = Strategy(damping=0.0, most_iterations=25)
# For a guess that is near, but not near enough for plain Newton.
WARM = Strategy(damping=1e-3, most_iterations=30)
TRANSIENT = Strategy(damping=1.0, most_iterations=50)
# A lone emitter far above its onset is lit all round, and settles in fewer, longer steps.
BOLD = Strategy(damping=1.0, coupling=0.01, shrink=0.05, most_iterations=14)
CAUTIOUS = Strategy(damping=3.0, coupling=1.0, shrink=0.6, longest_step=0.25, most_iterations=120)


class Newton:
    """`snes` is the PETSc solver, with the options prefix `corona_drift_`."""

    def __init__(self, system: DriftSystem) -> None:
        self.system, self.space = system, system.space
        self.iterations = self.factorizations = 0
        self._residual, self._trial = self.space.vector(), self.space.vector()
        self._verdict: int = PETSc.SNES.ConvergedReason.CONVERGED_ITERATING
        self._factors_are_plain: bool = False
        self.snes = PETSc.SNES().create(self.space.comm)
        self.snes.setOptionsPrefix("corona_drift_")
        self.snes.setFunction(self._function, self._residual)
        self.snes.setJacobian(self._jacobian, system.jacobian)
        self.snes.getLineSearch().setType("none")
        self.snes.setLineSearchPreCheck(self._control_step)
        self.snes.setConvergenceTest(lambda *_: self._verdict)
        self.snes.setTolerances(max_it=10_000)
        self.snes.setFromOptions()
        self.forget_factors()

    def solve_uncharged(self) -> Any:
        """The state without ions, at the potentials last applied."""
        state = self.space.vector()
        solver = self.snes.getKSP()
        if not self.factorizations:
            self.system.update_jacobian(state, damping=1.0, dark=True)
            self.factorizations += 1
        self.system.poisson_residual(state, self._residual)
        solver.solve(self._residual, state)
        state.scale(-1.0)
        state.array_w[self.space.parts[DENSITY]] = 0.0
        return state

    def solve(
        self, state: Any, strategy: Strategy, refill: float, expected_peak: float = 0.0
    ) -> bool:
        """Improve `state` in place, and say whether it converged. `refill` is its stiffness."""
        self._strategy, self._damping = strategy, strategy.damping
        self._least_peak = max(expected_peak, 1e-12)
        self._peak = max(self._follow(state), expected_peak)
        self._reuse = self._factors_are_plain and strategy.damping == 0
        # A stiff refill turns the deep undershoots of the first steps into a runaway.
        self._refill = refill
        self.space.refill.value = min(refill, 1.0) if strategy.damping >= 1 else refill
        self._last_size = self._best_size = np.inf
        self._count = self._stalls = 0
        self._size = 1.0 if strategy.damping >= 1 else 0.0
        self._verdict = PETSc.SNES.ConvergedReason.CONVERGED_ITERATING
        with np.errstate(all="ignore"):
            self.snes.solve(None, state)
        self.iterations += self._count
        converged = bool(self.snes.getConvergedReason() > 0)
        self._factors_are_plain &= converged
        return converged

    def _follow(self, state: Any) -> float:
        """Scale the refill and the slow loss to a state, and return its peak density.

        Both are constants to the Jacobian, since the solution hardly moves them.
        """
        space, on_emitter = self.space, self.system.on_emitter
        density = state.array_r[space.parts[DENSITY]]
        (peak,) = space.largest(density)
        current = space.comm.allreduce(density[on_emitter] @ self.system.flux(state)[on_emitter])
        ripple = min(_RIPPLE_OVER_PEAK * peak, _RIPPLE_OVER_ROOT_CURRENT * max(current, 0) ** 0.5)
        space.ripple.value = ripple + 1e-20
        space.loss_share.value = min(1.0, peak / _FULL_LOSS_PEAK)
        return peak

    def _function(self, _snes: Any, state: Any, rows: Any) -> None:
        # The verdict comes from the step, so nothing reads the residual after the last one.
        if self._verdict == PETSc.SNES.ConvergedReason.CONVERGED_ITERATING:
            self.system.residual(state, rows)

    def _jacobian(self, _snes: Any, state: Any, *_matrices: Any) -> None:
        # PETSc factors again only if the matrix was touched.
        if not self._reuse:
            inertia = _INERTIA * min(self._size, 1.0)
            self.system.update_jacobian(state, damping=self._damping * self._peak, inertia=inertia)
            self._factors_are_plain = self._damping == 0
            self.factorizations += 1

    def _step_size(self, state: Any, step: Any) -> tuple[float, float]:
        """The step's size for the results, and its largest change of density, both relative."""
        change = np.abs(step.array_r)
        density = change[self.space.parts[DENSITY]]
        potential, emitted, anywhere, peak = self.space.largest(
            change[self.space.parts[POTENTIAL]],
            density[self.system.on_emitter],
            density,
            np.abs((state.array_r - step.array_r)[self.space.parts[DENSITY]]),
        )
        peak = max(peak, 1e-12)
        # Away from the emitters, the density matters through the potential that it makes.
        size = max(3 * potential / max(peak, 0.1), emitted / peak, 0.01 * anywhere / peak)
        return size, anywhere / max(self._peak, self._least_peak)

    def _control_step(self, state: Any, step: Any) -> bool:
        """Judge the step that SNES is about to subtract, shorten it, and plan the next."""
        reasons, strategy = PETSc.SNES.ConvergedReason, self._strategy
        self._count += 1
        size, reach = self._step_size(state, step)
        contraction = size / self._last_size if self._last_size else 0.0
        if self._reuse and size > _TOLERANCE and (size > _REUSE_STEP or contraction > 0.7):
            self._reuse = False
            step.set(0.0)
            return True

        self._stalls = self._stalls + 1 if size > 0.8 * self._best_size else 0
        self._best_size = min(size, self._best_size)
        # Nodes that switch on and off in turn make Newton cycle. A short step breaks the cycle.
        cycling = self._damping == 0 and self._stalls >= 3 and self._stalls % 2 == 1
        if reach > strategy.longest_step or cycling:
            step.scale(min(strategy.longest_step / reach, 0.5 if cycling else 1.0))
        if size > 1e-4:
            self._ease_through_zero(state, step)
        self._trial.waxpy(-1.0, step, state)
        self._peak = self._follow(self._trial)
        refill = float(self.space.refill.value)
        if size < _REUSE_STEP:
            self.space.refill.value = min(self._refill, 2.5 * refill)

        known = self._last_size < np.inf and self._stalls == 0
        error = size * min(1.0, 2 * contraction) if known else size
        if not self._reuse and not self.single_precision:
            error = min(error, 100 * size**2)  # Fresh factors converge quadratically.
        if error < _TOLERANCE and self._factors_are_plain and refill == self._refill:
            self._verdict = reasons.CONVERGED_SNORM_RELATIVE
        elif not size < 1e4 or self._peak > _RUNAWAY or self._count >= strategy.most_iterations:
            self._verdict = reasons.DIVERGED_MAX_IT
        elif strategy.damping == 0 and (size > 1.0 or self._stalls > 5):
            self._verdict = reasons.DIVERGED_DTOL
        fast = contraction < _REUSE_CONTRACTION or (not self._reuse and size < 1e-3)
        self._reuse = self._factors_are_plain and size < _REUSE_STEP and fast
        self._last_size = self._size = size
        if self._damping:
            most = self._damping * (strategy.shrink if size < 0.5 else 1.0)
            damping = max(self._damping * strategy.shrink**2, min(strategy.coupling * size, most))
            self._damping = damping if damping > _NO_DAMPING and size > _TOLERANCE else 0.0
            self._best_size = self._last_size = np.inf
        return True

    def _ease_through_zero(self, state: Any, step: Any) -> None:
        """Keep a falling density from overshooting far below zero.

        At the rim of a lit zone, both the law and the charge along a field line are like the
        logarithm of the density, and their tangents overshoot. The rim's nodes would flicker.
        """
        part, on_emitter = self.space.parts[DENSITY], self.system.on_emitter
        density, fall = state.array_r[part], step.array_w[part]
        eased = density > np.where(on_emitter, 1e-4 * self._peak, 0.0)
        np.minimum(fall, np.where(on_emitter, 0.9, 1.3) * density, out=fall, where=eased)

    def forget_factors(self, *, single_precision: bool = False) -> None:
        """Free the factors, which take most of the memory. The next ones have this precision.

        The residual is always in double precision, so the solution's accuracy is the same.
        """
        solver = direct_solver(self.system.jacobian, single_precision=single_precision)
        self.snes.setKSP(solver)
        solver.destroy()  # SNES holds the reference that counts.
        self.single_precision, self._factors_are_plain = single_precision, False

    def destroy(self) -> None:
        self.snes.destroy()
        self._residual.destroy()
        self._trial.destroy()
        self.system.destroy()
