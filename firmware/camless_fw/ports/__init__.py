"""Everything that knows a chip. Each port is a package with these names:

PLATFORM                         "rp2" or "esp32"
READS_IN_MOTION                  whether the tick goes on while flash is read; if not, see shelf.py
COLLECT_AFTER_BYTES              for gc.threshold()
make_room(size_bytes)            call before making about so much garbage in motion, with the tick not locked
                                 out. It may collect, and take some ms. ALL_GARBAGE makes it collect
lock() -> int, unlock(int)       keep the tick out for a few statements
watch_input(number, pull_up, bit, active, on_edge)   something with value(). The port keeps that bit of
                                 M_LEVELS and M_LATCHED, by calling on_edge(pin) on both edges or otherwise
look_at_inputs(False)            bring those up to date, where the tick would; with the tick locked out
release_inputs()                 stop watching them all
output_pin(number, level)        something with value(level)
analog_pin(number)               something with read_u16()
serial_line(number, baud, tx_pin, rx_pin)   a machine.UART
write(buffer, start, count)      to the console; returns how many bytes were taken, possibly none, or
                                 -1 if it blocked and the next write would too
boot_cause() -> str              "power", "reset", "watchdog" (it bit) or "crash" (another reset in motion)
Watchdog                         arm(), disarm(), and feed(), which is called whether it is armed or not

Engine(config) turns the kernel's ticks into pulses, servo widths and switch levels:

lead_us          from reading the encoder to the end, at the pins, of the tick computed from it
switch_lead_us   from setting a cam switch to that same moment
start()          begin to tick. Before each tick the engine fills in the encoder's words, and hands the axes'
                 own encoders to slip/feedback.py; during it, M_IN_TICK is set; after it,
                 the engine queues and zeroes each A_BURST
service() -> int the main loop calls this at least as often as it asks: the result is in ms
starved() -> bool  the queue ran dry, or the tick raised
halt()           stop ticking, and return once everything queued has left the pins. The cam switches
                 are then off, and so are servos without A_POWERED
counted() -> (up, down)   pulses seen at the first axis's pins, where config["probe"] is set
hand_over()      while halted: gives up the encoder's counter, which goes on counting until its close().
                 The next Engine takes it out of config["counter"]. The caller keeps SHAFT's words for it
close()          halt, and leave STEP and servo pins low

An Engine whose constructor fails lets go of all the hardware that it had taken.
"""

import sys

if sys.platform == "esp32":
    from camless_fw.ports import esp32 as port
else:
    from camless_fw.ports import rp2 as port

ALL_GARBAGE = 1_000_000

__all__ = ("ALL_GARBAGE", "port")
