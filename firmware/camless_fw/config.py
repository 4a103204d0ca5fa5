"""The stored rig. The host has already turned it into the kernel's integers (camless/board/config.py)."""

import json
import struct

from camless_fw import store
from camless_fw.ports import port
from camless_fw.refusal import Refusal


def parse(data: "bytes | bytearray") -> dict:
    store.verify(store.RIG, data)
    try:
        start = store.HEADER_BYTES + 4
        end = start + struct.unpack_from("<I", data, store.HEADER_BYTES)[0]
        config = json.loads(bytes(data[start:end]))
        platform = config["platform"]
    except (ValueError, KeyError, TypeError):
        raise store.damaged(store.RIG)
    if platform != port.PLATFORM:
        raise Refusal(
            "rig", "the rig is for %s, and this is %s; change its board key" % (platform, port.PLATFORM)
        )
    return config


def for_probe(config: dict, number: int) -> dict:
    """One stepper on the timer, with its driver held off and its pulses counted."""
    axis = dict(config["axes"][number], low=None, high=None, home=None)
    return dict(
        config,
        axes=[axis],
        encoder=None,
        trigger=None,
        panel={},
        power_up={},
        switches=[],
        probe=True,
    )
