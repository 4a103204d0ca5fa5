"""The virtual board's harness."""

from collections import deque
from collections.abc import Callable

from camless.sim.harness import Harness, SerialDevice
from camless.sim.virtual.processor import FOREVER, Processor
from camless.sim.virtual.wiring import Wiring


class VirtualHarness(Harness):
    def __init__(self, cpu: Processor, wiring: Wiring, settle: Callable[[], None]) -> None:
        self._cpu, self._wiring, self._settle = cpu, wiring, settle

    @property
    def seconds(self) -> float:
        return self._cpu.now / self._cpu.hz

    def drive(self, pin: int, level: bool) -> None:
        self._wiring[pin].driven = bool(level)
        self._wiring[pin].update()

    def follow(self, pin: int, on_level: Callable[[bool], None]) -> None:
        self._wiring[pin].recordings.append(_LevelTap(on_level))
        on_level(self._wiring[pin].level)

    def count_steps(self, step_pin: int, dir_pin: int) -> Callable[[], tuple[int, int]]:
        steps, direction = (_EdgeTap(self._wiring[pin].level) for pin in (step_pin, dir_pin))
        self._wiring[step_pin].recordings.append(steps)
        self._wiring[dir_pin].recordings.append(direction)

        def take() -> tuple[int, int]:
            self._settle()
            now, counts = self._cpu.now, [0, 0]
            while (turns_at := direction.next_edge()) <= now:
                counts[not direction.level] += steps.take_rises(turns_at - 1)
                direction.take_edge()
            counts[not direction.level] += steps.take_rises(now)
            return counts[0], counts[1]

        return take

    def every(self, period_s: float, action: Callable[[], None]) -> None:
        cpu = self._cpu

        def again() -> None:
            action()
            cpu.at(cpu.now + cpu.cycles(period_s), again, external=True)

        again()

    def connect_encoder(self, a_pin: int, b_pin: int, count: Callable[[], int]) -> None:
        self._wiring.axis_encoders.pop((b_pin, a_pin), None)
        self._wiring.axis_encoders[a_pin, b_pin] = count

    def connect_serial(self, tx_pin: int, rx_pin: int, device: SerialDevice) -> None:
        self._wiring.serial_devices[tx_pin, rx_pin] = device


class _LevelTap:
    """For an output that only software sets."""

    def __init__(self, on_level: Callable[[bool], None]) -> None:
        self._on_level = on_level

    def change(self, time: int, level: bool) -> None:
        self._on_level(level)

    def add_trains(self, fields: list[int]) -> None: ...

    def cut(self, now: int) -> None: ...


class _EdgeTap:
    """Edges that have yet to be taken, some of which lie in the future.

    Each entry is [time, period, count, level]: so many edges to that level. A train's falls follow its rises
    as one, which is right where a train is one pulse, as any on DIR is.
    """

    def __init__(self, level: bool) -> None:
        self.level = level
        self._edges: deque[list[int]] = deque()

    def change(self, time: int, level: bool) -> None:
        self._edges.append([time, 1, 1, level])

    def add_trains(self, fields: list[int]) -> None:
        for at in range(0, len(fields), 4):
            rise, period, count, width = fields[at : at + 4]
            self._edges += ([rise, period, count, True], [rise + (count - 1) * period + width, 1, 1, False])

    def cut(self, now: int) -> None:
        edges = self._edges
        while edges and edges[-1][0] > now:
            edges.pop()
        if edges:
            edges[-1][2] = min(edges[-1][2], (now - edges[-1][0]) // edges[-1][1] + 1)

    def next_edge(self) -> int:
        return self._edges[0][0] if self._edges else FOREVER

    def take_edge(self) -> None:
        self.level = bool(self._edges.popleft()[3])

    def take_rises(self, until: int) -> int:
        edges, rises = self._edges, 0
        while edges and edges[0][0] <= until:
            time, period, count, level = edges[0]
            due = min(count, (until - time) // period + 1)
            rises += due if level and not self.level else 0
            if due < count:
                edges[0][0], edges[0][2] = time + due * period, count - due
            else:
                self.take_edge()
        return rises
