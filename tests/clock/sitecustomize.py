"""With this folder on PYTHONPATH, every process of a run takes the time from the variable PRETENDED_TIME."""

import os
import sys
from datetime import datetime
from importlib.machinery import PathFinder


class PretendedClock:
    """Replaces the package's one clock as its module is imported, so that nothing is imported any earlier."""

    @staticmethod
    def find_spec(name, path, target=None):
        if name != "pipeline.sources.freshness":
            return None
        spec = PathFinder.find_spec(name, path)
        execute = spec.loader.exec_module

        def execute_and_replace(module):
            execute(module)
            module.now = lambda: datetime.fromisoformat(os.environ["PRETENDED_TIME"])

        spec.loader.exec_module = execute_and_replace
        return spec


sys.meta_path.insert(0, PretendedClock)
