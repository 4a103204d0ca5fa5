"""Everything that knows a chip. Each port is a package with these names:

PLATFORM                         "rp2" or "esp32"
lock() -> int, unlock(int)       keep the tick out for a few statements
input_pin(number, pull_up, on_edge=None)   something with value(); on_edge(pin) is called on both edges
release_pin(pin)                 forget its on_edge
output_pin(number, level)        something with value(level)
analog_pin(number)               something with read_u16()
write(buffer, start, count)      to the console; returns how many bytes were taken, possibly none
boot_cause() -> str              "power", "watchdog" (it bit during motion) or "reset"
Watchdog                         arm(), disarm(), and feed(), which is called whether it is armed or not

Engine(config) turns the kernel's ticks into pulses, servo widths and switch levels:

lead_us          from reading the encoder to the end, at the pins, of the tick computed from it
switch_lead_us   from setting a cam switch to that same moment
start()          begin to tick. Before each tick the engine fills in the encoder's words; during it,
                 M_IN_TICK is set; after it, the engine queues and zeroes each A_BURST
service() -> int the main loop calls this at least as often as it asks: the result is in ms
starved() -> bool  the queue ran dry, or the tick raised
halt()           stop ticking, and return once everything queued has left the pins. The cam switches
                 are then off, and so are servos without A_POWERED
counted() -> (up, down)   pulses seen at the first axis's pins, where config["probe"] is set
close()          halt, and leave STEP and servo pins low
"""

import sys

if sys.platform == "esp32":
    from camless_fw.ports import esp32 as port
else:
    from camless_fw.ports import rp2 as port

__all__ = ("port",)
