"""Recipes that turn full-scale samples into an exponential law."""

import numpy as np
from scipy.optimize import brentq

from corona_fem.injection.derived import LawSamples
from corona_fem.injection.exponential import MINIMUM_DENSITY, ExponentialLaw
from corona_fem.physics.coaxial import CoaxialDrift

# With photoionization the samples are vertical, and the law needs some slope to set the density
# around a wire. This E_ref / E_on shifts the field by 0.1 % per decade of density.
_LEAST_SLOPE = 5e-4


def working_range_fit(samples: LawSamples, onset_field: float) -> ExponentialLaw:
    """The least-squares line of field on log density, written about the true onset field.

    Unlike the paper's recipe, it passes through the samples where the discharge works.
    """
    fields, logarithms = np.array(samples.surface_field), np.log(samples.edge_density)
    reference_field = max(np.polyfit(logarithms, fields, 1)[0], _LEAST_SLOPE * onset_field)
    at_onset = logarithms.mean() + (onset_field - fields.mean()) / reference_field
    return ExponentialLaw(onset_field, float(reference_field), float(np.exp(at_onset)))


def effective_mobility(samples: LawSamples, law: ExponentialLaw, radius: float) -> float:
    """The one mobility with which the law carries the full-scale current well above the onset.

    It stands for the mixture of N2+ and O2+, and the few negative ions that drift against them.
    """

    def drift(log_density: float) -> CoaxialDrift:
        density = np.exp(log_density)
        return CoaxialDrift(radius, float(law.field(density)), density)

    def unit_current(voltage: float) -> float:
        root = brentq(lambda value: drift(value).voltage(samples.gap) - voltage, 20.0, 50.0)
        return drift(root).current(mobility=1.0)

    upper = slice(-max(1, len(samples.voltage) // 3), None)
    unit_currents = [unit_current(voltage) for voltage in samples.voltage[upper]]
    return float(np.mean(np.divide(samples.current[upper], unit_currents)))


def paper_fit_with_photoionization(onset_field: float, radius: float) -> ExponentialLaw:
    """n_ref = 1e9 m⁻³ at the onset field, and E_ref from the paper's table.

    The table has 0.005 Ē_on for 50 µm and 0.002 Ē_on for 300 and 700 µm.
    """
    slope = 0.005 if radius < 200e-6 else 0.002
    return ExponentialLaw(onset_field, slope * onset_field, MINIMUM_DENSITY)


def paper_fit_without_photoionization(samples: LawSamples) -> ExponentialLaw:
    """The regression of ln(n / n_ref) on the field, with n_ref = 1e9 m⁻³."""
    logarithms = np.log(np.divide(samples.edge_density, MINIMUM_DENSITY))
    slope, intercept = np.polyfit(samples.surface_field, logarithms, 1)
    return ExponentialLaw(float(-intercept / slope), float(1 / slope), MINIMUM_DENSITY)
