"""Runs rp2040py's state machines to the cycle.

rp2040py steps PIO at most once for each CPU instruction, and so loses cycles. Here its blocks stay
marked as stopped, and an alarm on the chip's clock runs each instruction at its exact cycle. The
core then keeps rp2040py's compiled loop. A delay loop is one event, however long it lasts.

Times that end in `_fp` are rp2040py's: 1/256 of a system clock cycle.
"""

from typing import Any

from rp2040py.peripherals import pio_registers as registers

CYCLE_NS = 8  # 125 MHz

_NEVER_FP = 1 << 62
_BUS_KEYS = (0x50200, 0x50300)
_MACHINE_STRIDE = registers.SM1_CLKDIV - registers.SM0_CLKDIV
_JOIN_BITS = 3 << 30
_SIDE_SET_OPTIONAL = 1 << 30
_EXEC_STALLED = 1 << 31
_TX_STALL = 1 << 24
_JMP_X_DEC, _JMP_Y_DEC = 0x40, 0x80
_LOOP_REGISTERS = {_JMP_X_DEC: "x", _JMP_Y_DEC: "y"}
_JUMP_BITS = 0xE0FF


class PioDriver:
    def __init__(self, chip: Any) -> None:
        self._clock = chip.clock
        self._blocks = tuple(chip.pio)
        self._alarm = chip.clock.create_alarm(self._run_due)
        self._armed_fp = _NEVER_FP
        self._skips: dict[Any, tuple[str, int, int]] = {}
        self.stepping = False
        for key, block in zip(_BUS_KEYS, self._blocks, strict=True):
            chip.peripherals[key] = _Registers(self, block)

    def catch_up(self) -> None:
        """Call before anything outside PIO can wake a machine, and `rearm` after it."""
        first, second = self._blocks
        first.cycle_fp = second.cycle_fp = round(self._clock.nanos / CYCLE_NS) << 8

    def rearm(self) -> None:
        first, second = self._blocks
        due_fp = min(first.next_due_fp, second.next_due_fp)
        if due_fp < self._armed_fp:
            self._armed_fp = due_fp
            self._alarm.schedule(max(0.0, ((due_fp + 255) >> 8) * CYCLE_NS - self._clock.nanos))

    def reset(self) -> None:
        self._skips.clear()

    def rewind(self, machine: Any) -> None:
        """Give back the turns of a skipped delay loop that have not yet passed."""
        if machine in self._skips:
            register, turns, turn_fp = self._skips.pop(machine)
            turns = min(turns, max(0, (machine.next_due_fp - machine.pio.cycle_fp - 1) // turn_fp))
            setattr(machine, register, turns)
            machine.next_due_fp -= turns * turn_fp

    def _run_due(self) -> None:
        first, second = self._blocks
        first.cycle_fp = second.cycle_fp = now_fp = (self._armed_fp + 255) & ~255
        self._armed_fp = _NEVER_FP
        self.stepping = True
        if first.next_due_fp <= now_fp:
            self._step(first, now_fp)
        if second.next_due_fp <= now_fp:
            self._step(second, now_fp)
        self.stepping = False
        self.rearm()

    def _step(self, block: Any, now_fp: int) -> None:
        program, skips = block.instructions, self._skips
        for machine in block.machines:
            if machine.enabled and machine.next_due_fp <= now_fp and not machine.waiting:
                if machine in skips:
                    del skips[machine]
                before = machine.pc
                machine.step()
                pc = machine.pc
                if (program[pc] & _JUMP_BITS) ^ pc in _LOOP_REGISTERS:
                    self._skip_loop(machine, program[pc], entered=pc == before)
        block.recompute_due()
        block.check_changed_pins()

    def _skip_loop(self, machine: Any, opcode: int, entered: bool) -> None:
        side_bits = machine.sideset_count
        sets_pins = side_bits and (opcode & 0x1000 or not machine.exec_ctrl & _SIDE_SET_OPTIONAL)
        if entered or not sets_pins:
            register = _LOOP_REGISTERS[opcode & 0xE0]
            turns = getattr(machine, register)
            turn_fp = (1 + (opcode >> 8 & 0x1F >> side_bits)) * machine.div_fp
            setattr(machine, register, 0)
            machine.next_due_fp += turns * turn_fp
            self._skips[machine] = register, turns, turn_fp


class _Registers:
    """One PIO block as the bus sees it, with the data sheet's behaviour where rp2040py's differs."""

    def __init__(self, driver: PioDriver, block: Any) -> None:
        self._driver = driver
        self._block = block

    def read_uint32(self, offset: int) -> int:
        if not registers.RXF0 <= offset <= registers.RXF3:
            return self._block.read_uint32(offset)
        self._driver.catch_up()
        value = self._block.read_uint32(offset)
        self._driver.rearm()
        return value

    def write_uint32_atomic(self, offset: int, value: int, operation: int) -> None:
        block, driver = self._block, self._driver
        driver.catch_up()
        if offset == registers.CTRL:
            self._write_control(value, operation)
        elif registers.SM0_CLKDIV <= offset <= registers.SM3_PINCTRL:
            self._write_machine(offset, value, operation)
        else:
            block.write_uint32_atomic(offset, value, operation)
        block.check_changed_pins()
        driver.rearm()

    def _write_control(self, value: int, operation: int) -> None:
        block = self._block
        for machine in block.machines:
            self._driver.rewind(machine)
        block.write_uint32_atomic(registers.CTRL, value, operation)
        block.stopped = True
        for machine in block.machines:
            if not machine.enabled and not machine.exec_ctrl & _EXEC_STALLED:
                self._forget_stall(machine)

    def _write_machine(self, offset: int, value: int, operation: int) -> None:
        block = self._block
        machine = block.machines[(offset - registers.SM0_CLKDIV) // _MACHINE_STRIDE]
        self._driver.rewind(machine)
        joined = machine.shift_ctrl & _JOIN_BITS
        executes = offset - machine.index * _MACHINE_STRIDE == registers.SM0_INSTR
        if executes and machine.waiting:
            self._forget_stall(machine)
        block.write_uint32_atomic(offset, value, operation)
        if machine.shift_ctrl & _JOIN_BITS != joined:  # this is how the SDK empties the FIFOs
            machine.tx_fifo.reset()
            machine.rx_fifo.reset()
        block.recompute_due()

    def _forget_stall(self, machine: Any) -> None:
        """A stall is no state of its own: the machine fetches its instruction afresh when it runs."""
        if machine.waiting:
            machine.waiting = False
            machine.next_due_fp = self._block.cycle_fp + machine.div_fp
        self._block.tx_stall &= ~(_TX_STALL << machine.index)
