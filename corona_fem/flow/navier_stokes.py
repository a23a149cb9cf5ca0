"""The terms of the flow's weak form, as docs/model.md gives them. Each returns an integrand.

With lengths in gaps, the velocity u in m/s, and pressure and force divided by the gas's density:

    u·∇u + ∇p − ∇·(2 ν S) = f,    ∇·u = 0,    S = (∇u + ∇uᵀ) / 2

The velocity is quadratic and the pressure linear (Taylor-Hood). So the ion density is a test
function of the continuity equation, and the wind conserves charge exactly.
"""

from typing import Any

from corona_fem.runtime.backend import ufl

dot, grad, div = ufl.dot, ufl.grad, ufl.div


def strain_rate(velocity: Any) -> Any:
    return ufl.sym(grad(velocity))


def convection(velocity: Any) -> Any:
    return dot(grad(velocity), velocity)


def momentum_flux(velocity: Any) -> Any:
    """∇·(u ⊗ u): convection in the form that conserves momentum on any mesh."""
    return convection(velocity) + velocity * div(velocity)


def stress(velocity: Any, pressure: Any, viscosity: Any) -> Any:
    """Its product with the test function's gradient is the weak form's term."""
    return 2 * viscosity * strain_rate(velocity) - pressure * ufl.Identity(len(velocity))


def continuity(velocity: Any, test: Any) -> Any:
    return -div(velocity) * test


def streamline_upwind(velocity: Any, viscosity: Any, slopes: list[Any], test: Any) -> Any:
    """The test function that SUPG adds. Quadratic cells count as half their size."""
    along = 8 * sum(dot(velocity, slope) ** 2 for slope in slopes)
    across = 24 * viscosity * sum(dot(slope, slope) for slope in slopes)
    return dot(grad(test), velocity) / ufl.sqrt(along + across**2)


def grad_div(strength: Any, velocity: Any, test: Any) -> Any:
    """Keeps the part of the force that is a gradient from stirring the gas."""
    return strength * div(velocity) * div(test)


def opening_traction(velocity: Any, stream: Any, ambient: Any, normal: Any) -> Any:
    """Gas leaves at the `ambient` pressure, and enters with the stream's total pressure.

    Along the boundary, gas that enters is drawn towards the stream's velocity.
    """
    inflow, stream_inflow = (ufl.min_value(dot(each, normal), 0) for each in (velocity, stream))
    pressure = ambient + (stream_inflow**2 - inflow**2) / 2
    slip = velocity - stream - dot(velocity - stream, normal) * normal
    return inflow * slip - pressure * normal


def mirror_traction(velocity: Any, stiffness: Any, normal: Any) -> Any:
    """No shear, and a penalty on gas that crosses."""
    return -stiffness * dot(velocity, normal) * normal
