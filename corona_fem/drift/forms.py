"""The weak forms, for any cell type and dimension. Every parameter is a Constant.

With w = ρ/ε and E = −∇φ, in units of the gap and the voltage:

    −Δφ = w
    E·∇w + w² − δ Δw = 0,    δ = kT / (q V)

The potential is quadratic and the density linear. So the density is a test function of Poisson's
equation, and this non-conservative form conserves charge exactly.
"""

from typing import Any

from corona_fem.runtime.backend import basix, ufl

ELECTRODES, COLLECTORS = 1, 2

# Rates are per transit time of the gap, and the field is over the mean field.
_LOSS_RATE, FAR_LOSS, _DEAD_FIELD = 1e-4, 1e-5, 1e-2


class WeakForms:
    """The forms on an abstract mesh, in `forms`, and the symbols that stand in them."""

    def __init__(self, coordinate_element: Any) -> None:
        mesh = ufl.Mesh(coordinate_element)
        cell = coordinate_element.cell_type
        quadratic, linear, constant = (
            ufl.FunctionSpace(mesh, basix.ufl.element(family, cell, degree))
            for family, degree in (("Lagrange", 2), ("Lagrange", 1), ("DG", 0))
        )
        self.potential = ufl.Coefficient(quadratic)
        self.density = ufl.Coefficient(linear)
        # min(w, 0), node by node.
        self.undershoot = ufl.Coefficient(linear)
        # The potential with 1 on the emitters, 0 on the collectors and no charge.
        self.unit_potential = ufl.Coefficient(quadratic)
        self.attachment = ufl.Coefficient(constant)
        self.diffusion = ufl.Constant(mesh)
        self.refill = ufl.Constant(mesh)
        self.far_loss = ufl.Constant(mesh)
        self.ripple = ufl.Constant(mesh)
        self.loss_share = ufl.Constant(mesh)
        self.device_center = ufl.Constant(mesh, (mesh.geometric_dimension,))
        self.device_size = ufl.Constant(mesh)

        dx = ufl.Measure("dx", mesh, metadata={"quadrature_degree": 4})
        ds = ufl.Measure("ds", mesh, metadata={"quadrature_degree": 3})
        grad, dot = ufl.grad, ufl.dot
        w, v = self.density, ufl.TestFunction(linear)
        field = -grad(self.potential)

        # The gradients of the barycentric coordinates measure the cell along any direction.
        inverse = ufl.JacobianInverse(mesh)
        slopes = [inverse[k, :] for k in range(mesh.topological_dimension)]
        slopes.append(-sum(slopes[1:], slopes[0]))
        crossing_rate_squared = 2 * sum(dot(field, slope) ** 2 for slope in slopes)
        inverse_area = sum(dot(slope, slope) for slope in slopes)
        # The last two terms keep τ finite and smooth where the field vanishes.
        rate = ufl.sqrt(crossing_rate_squared + 4 * w**2 + (6 * self.diffusion * inverse_area) ** 2)
        streamline_test = v + dot(field, grad(v)) / rate

        # Behind a row, deep in a duct and far away the field dies out, and w² = 0 leaves Newton a
        # double root. A slow loss makes it simple. It fades in any real field, and is slower still
        # far from the device, where the charge of the slowest ions still counts.
        offset = (ufl.SpatialCoordinate(mesh) - self.device_center) / self.device_size
        remote = (1 + dot(offset, offset)) ** 2
        dead = 1 / (1 + dot(field, field) / _DEAD_FIELD**2)
        loss = self.loss_share * (_LOSS_RATE / remote + self.far_loss) * dead

        # w |w| for w², or a negative density would run away along its field line.
        transport = (dot(field, grad(w)) + w * abs(w) + loss * w) * streamline_test * dx
        transport += self.diffusion * dot(grad(w), grad(v)) * dx
        # SUPG undershoots beside a plume's edge. Diffusion in proportion to the undershoot over the
        # local jump fills those holes from the plume. It conserves charge, and vanishes if w ≥ 0.
        jump = ufl.sqrt(dot(grad(w), grad(w)) / inverse_area + self.undershoot**2 + self.ripple**2)
        refill = -self.refill * rate / inverse_area * self.undershoot / jump
        transport += refill * dot(grad(w), grad(v)) * dx
        # Ions leave freely. Where field lines start on a biased collector, none come in.
        inflow = ufl.max_value(-dot(field, ufl.FacetNormal(mesh)), 0)
        transport += inflow * w * v * ds(COLLECTORS)

        u, trial = ufl.TestFunction(quadratic), ufl.TrialFunction(linear)
        quadratic_trial = ufl.TrialFunction(quadratic)
        # An electron's chance to come from the collector, s: −E·∇s + η |E| s = 0.
        survival = (self.attachment * trial - dot(field, grad(trial))) * (
            v - dot(field, grad(v)) / ufl.sqrt(rate**2 + 4 * self.attachment**2)
        )
        self.forms = {
            "poisson_by_potential": dot(grad(quadratic_trial), grad(u)) * dx,
            "poisson_by_density": -trial * u * dx,
            # Poisson's residual against a hat function on an electrode is the flux out of it.
            "flux_by_potential": dot(grad(quadratic_trial), grad(v)) * dx,
            "flux_by_density": -trial * v * dx,
            "surface_area": v * ds(ELECTRODES),
            "transport": transport,
            "transport_by_potential": ufl.derivative(transport, self.potential, quadratic_trial),
            "transport_by_density": ufl.derivative(transport, w, trial),
            "transport_by_undershoot": ufl.derivative(transport, self.undershoot, trial),
            "survival": survival * dx,
            "sato_current": -w * dot(field, grad(self.unit_potential)) * dx,
            **{f"force_{k}": w * field[k] * dx for k in range(mesh.geometric_dimension)},
        }
