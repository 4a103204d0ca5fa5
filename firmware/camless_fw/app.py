"""The main loop. It answers the console and sequences motions; no pulse waits for it."""

import gc
import time

import micropython

# Importing makes much garbage. Left lying, it scatters the code, and no gap then holds a large table.
gc.threshold(10_000)
# Each nested import takes C stack, which is nearly used up if `commands` has to bring in the rest.
from camless_fw.ports import port  # noqa: E402, I001
from camless_fw import store  # noqa: E402
from camless_fw.session import Session  # noqa: E402
from camless_fw.console.commands import answer  # noqa: E402

gc.threshold(port.COLLECT_AFTER_BYTES)


def main() -> None:
    """Runs until Ctrl-C or an exception, and leaves the motors still and the REPL free either way."""
    micropython.alloc_emergency_exception_buf(100)
    session = Session()
    unlocked = port.lock()
    port.unlock(unlocked)
    try:
        cause = port.boot_cause()
        if not port.READS_IN_MOTION:
            from camless_fw.shelf import Shelf

            store.shelf = Shelf()
        session.boot(cause)
        while True:
            sleep_ms = session.poll()
            if not session.output.flush():
                time.sleep_ms(min(sleep_ms, 1))
            elif session.reader.wait(sleep_ms):
                session.heard()
                session.output.mute = False
                session.poll()  # so that the answer knows of a fault that came during the wait
                answer(session)
                session.output.flush()  # or it would wait for the next poll
    finally:
        micropython.kbd_intr(-1)  # a second Ctrl-C must not cut the braking short
        port.unlock(unlocked)  # the exception may have come while the tick was locked out
        session.close()
