"""Pin traces as a Value Change Dump, for PulseView and GTKWave."""

import io
from collections.abc import Mapping

import numpy as np
from vcd import VCDWriter

from camless.sim.bench import Trace


def vcd_of(traces: Mapping[str, Trace], end_s: float) -> bytes:
    """`traces` are named `scope.wire`. Times are the bench's, in nanoseconds."""
    text = io.StringIO()
    with VCDWriter(text, timescale="1 ns", date="", version="camless") as writer:
        wires = [
            writer.register_var("camless", name.replace(".", "_"), "wire", size=1, init=int(trace.levels[0]))
            for name, trace in traces.items()
        ]
        changes = [(trace.times_s[1:], trace.levels[1:]) for trace in traces.values()]
        times_ns = np.rint(np.concatenate([times_s for times_s, _ in changes]) * 1e9).astype(np.int64)
        levels = np.concatenate([levels for _, levels in changes])
        owners = np.repeat(np.arange(len(wires)), [len(levels) for _, levels in changes])
        order = np.argsort(times_ns, kind="stable")
        for time_ns, owner, level in zip(
            *(part[order].tolist() for part in (times_ns, owners, levels)), strict=True
        ):
            writer.change(wires[owner], time_ns, level)
        writer.flush(round(end_s * 1e9))
    return text.getvalue().encode("ascii")
