import os
from pathlib import Path

from hypothesis import settings

from corona_fem.runtime.launcher import one_thread_each

one_thread_each()
# The tests share one cache among themselves, and leave the user's alone.
os.environ["CORONA_FEM_CACHE"] = str(Path(__file__).parents[1] / ".pytest_cache" / "corona-fem")
settings.register_profile("quick", max_examples=60, derandomize=True, deadline=None, database=None)
settings.load_profile("quick")
