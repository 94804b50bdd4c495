"""For each Python that the tests start. A quarter of a short life would go into finding garbage."""

import atexit
import gc

gc.set_threshold(100_000, 50, 100)
atexit.register(gc.freeze)
