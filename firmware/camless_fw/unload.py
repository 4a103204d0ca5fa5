"""Code costs heap. These modules are needed only now and then, and are loaded at rest, so they are let go."""

import gc
import sys

from camless_fw.ports import port

_RARE: tuple = (
    "camless_fw.config",
    "camless_fw.setting_up",
    "camless_fw.console.storing",
    "camless_fw.control.settings",
    "camless_fw.control.homing",
    "camless_fw.control.positions",
    "camless_fw.control.recalling",
    "camless_fw.control.recovery",
    "camless_fw.slip.watches",
    "camless_fw.tmc.stall_homing",
    "camless_fw.job.deferring",
    "camless_fw.job.keeping",
    "camless_fw.job.restoring",
    "camless_fw.ports.rp2.claiming",
    "camless_fw.ports.rp2.programs",
)
if port.READS_IN_MOTION:  # any other chip must keep what it may need then
    _RARE += ("camless_fw.console.purposes", "camless_fw.console.swapping", "camless_fw.console.uploads")


def unload_rare_modules() -> None:
    for name in _RARE:
        if sys.modules.pop(name, None):
            package, _, child = name.rpartition(".")
            delattr(sys.modules[package], child)


def collect_before(name: str) -> None:
    """Before a large module's first import. It would land among the garbage, and leave only small gaps."""
    if name not in sys.modules:
        gc.collect()
