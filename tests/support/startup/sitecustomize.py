"""Python runs this file at the start of each process that a test starts."""

import atexit
import gc
import os
import sys

# A short command would otherwise spend a quarter of its time on collecting garbage.
gc.set_threshold(100_000, 50, 100)
atexit.register(gc.freeze)


class _GuardPrefectServer:
    """This import hook keeps a test without the marker from loading Prefect's server."""

    @staticmethod
    def find_spec(name, path, target=None):
        forbidden = os.environ.get("PARTS_FORBIDDEN_TO_THIS_TEST", "")
        if name == "prefect.server.api.server" and "prefect" in forbidden:
            sys.exit("This test needs prefect. Mark it with @pytest.mark.prefect.")


sys.meta_path.insert(0, _GuardPrefectServer)
