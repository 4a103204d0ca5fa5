# camless launcher
"""Starts the firmware, unless a file of it is damaged: that is machine code, and could do anything."""

from binascii import crc32


def is_whole() -> bool:
    checksums: dict[str, int] = {}  # filled in when the firmware is compiled
    buffer = bytearray(1024)
    for path, expected in checksums.items():
        crc = 0
        try:
            with open(path, "rb") as file:
                while count := file.readinto(buffer):
                    crc = crc32(memoryview(buffer)[:count], crc)
        except OSError:
            crc = -1
        if crc != expected:
            print("! warning %s is damaged, so nothing was started; run camless flash" % path)
            return False
    return True


if is_whole():
    from camless_fw.app import main

    main()
