from pathlib import Path

import numpy as np
import pytest
from support import printed_by


def test_the_jacobians_are_exact_and_two_ranks_agree_with_one():
    outputs = (printed_by(Path(__file__).with_name("flow_jacobian_check.py"), n) for n in (1, 2))
    one, two = (np.loadtxt(each.splitlines()) for each in outputs)
    assert one.shape == (2, 5)
    assert max(*one[:, 0], *two[:, 0]) < 1e-4
    assert two[:, 1:] == pytest.approx(one[:, 1:], rel=1e-5)
