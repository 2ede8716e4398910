"""What each of our processes does first."""

import atexit
import gc
import logging

USUAL_THRESHOLDS = gc.get_threshold()


def begin() -> None:
    logging.basicConfig(format="wardrop: %(message)s")
    # The libraries are many objects and no garbage. Collecting as they load, and taking them
    # apart at the exit, would take a fifth of a short command's time.
    gc.set_threshold(20_000)
    atexit.register(gc.freeze)


def settle() -> None:
    """Before serving for long: collect often again, but pass over what has been loaded."""
    gc.freeze()
    gc.set_threshold(*USUAL_THRESHOLDS)
