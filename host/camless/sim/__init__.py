"""Boards without hardware: the virtual board and the emulated Pico."""
