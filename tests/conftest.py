import os
from pathlib import Path

import pytest
from hypothesis import settings

from corona_fem.runtime.launcher import one_thread_each

one_thread_each()
# The tests share one cache among themselves, and leave the user's alone.
os.environ["CORONA_FEM_CACHE"] = str(Path(__file__).parents[1] / ".pytest_cache" / "corona-fem")
# Two ranks share the cores with another worker, so one that waits should not spin.
os.environ.setdefault("MPIR_CVAR_CH4_PROGRESS_THROTTLE", "1")
settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")


@pytest.fixture(scope="session")
def store(tmp_path_factory):
    """The runs that tests share. The folders of xdist's workers lie side by side."""
    from shared_runs import Store

    own = tmp_path_factory.getbasetemp()
    return Store((own.parent if "PYTEST_XDIST_WORKER" in os.environ else own) / "shared")
