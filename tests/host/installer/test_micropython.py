"""`flash` installing MicroPython, on a stand-in PC. Each board is the emulated Pico, perhaps in disguise."""

import sys

import pytest

from camless import flash
from camless.errors import BoardError, InputError, UnconfirmedPortError
from camless.installer import flash as flashing
from camless.payload.build import compile_module
from camless.payload.config import encode_rig
from camless.payload.official import BUILDS
from camless.sim.emulated.pico import EmulatedPico
from camless.table.container import checksum
from support.boards import make_rig
from support.esp_rom import EspRom
from support.images import RP2350, RP2350_RISC_V, esp_bin, mirror, uf2
from support.pc import CH340, CP210X, PICO, S3_MICROPYTHON, S3_ROM, Pc
from support.pico_image import use_test_image

LAUNCHER = b"""# camless launcher
import sys
while True:
    token = sys.stdin.readline().split()[-1]
    print("ok name=camless version=2 protocol=1 rig=%s state=idle token=" + token)
"""
DISGUISE = """import os, sys
class Like:
    def __init__(self, real, **changes):
        self.real = real
        for name in changes: setattr(self, name, changes[name])
    def __getattr__(self, name): return getattr(self.real, name)
sys.modules["os"] = Like(os, uname=lambda real=os: Like(real.uname(), machine="{machine}"))
sys.modules["sys"] = Like(sys, implementation=Like(sys.implementation, version={version}))
"""
STORED = {
    "camless/rig": b"its rig",
    "camless/settings": b"its settings",
    "camless/wave.cam": bytes(range(256)) * 7,
    "camless/notes/empty": b"",
}
OLD = (1, 22, 2)


class Chip(EmulatedPico):
    """With `ids` of its own, it leaves the bus whenever it resets."""

    def __init__(self, pc, files=(), machine=None, version=(1, 27, 0), ids=PICO):
        self.pc, self.ids, self.device, self.heard = pc, ids, None, b""
        self.on_bootloader = lambda: None
        disguise = {"boot.py": DISGUISE.format(machine=machine, version=version).encode()} if machine else {}
        super().__init__(dict(files) | disguise, use_test_image())

    def plug_in(self):
        self.run_until_connected()
        self.device = self.pc.plug_in(self.ids, self, "E6614C")

    def stored(self):
        return {path: data for path, data in self.read_files().items() if path.startswith("camless/")}

    def send(self, data):
        self.heard = self.heard[-99:] + data
        if self.heard.endswith(b"machine.bootloader()\x04"):  # the emulator has no USB bootloader
            self.pc.unplug(self.device)
            self.pc.after(1, self.on_bootloader)
        else:
            super().send(data)

    def _reset(self, by_watchdog):
        super()._reset(by_watchdog)
        if self.device and self.ids != CP210X:
            self.pc.unplug(self.device)
            self.pc.after(1, self.plug_in)


@pytest.fixture
def pc(monkeypatch, tmp_path):
    return Pc(monkeypatch, tmp_path, "win32")


@pytest.fixture(autouse=True)
def firmware(monkeypatch):
    """Installs a tiny stand-in for camless, which claims to have the rig that this is called with."""
    files = {"camless_fw/app.mpy": compile_module("app", "x = 1", "armv6m")}
    monkeypatch.setattr(flashing, "compile_firmware", lambda board: files)

    def claim(rig):
        files["main.py"] = LAUNCHER % (checksum(encode_rig(rig)) if rig else "none").encode()
        return rig

    claim(None)
    return claim


@pytest.fixture
def server(pc, monkeypatch):
    with mirror(monkeypatch) as server:
        server.files = {BUILDS["pico"].file_name: uf2(), BUILDS["pico2"].file_name: uf2(RP2350)}
        yield server


def yes(question):
    return True


def saved(pc, data):
    (pc.home / "image").write_bytes(data)
    return pc.home / "image"


def bootloader(pc, image, comes_back, board_id="RPI-RP2"):
    """Mounts a drive, which gives way to the chip `comes_back` once it holds all of `image`."""
    drive = pc.mount(board_id)

    def restart():
        pc.drives.remove(drive)
        if comes_back:
            pc.after(2, comes_back.plug_in)

    pc.when(lambda: any(path.read_bytes() == image for path in drive.iterdir()), restart)
    return drive


def is_untouched(drive):
    return [path.name for path in drive.iterdir()] == ["INFO_UF2.TXT"]


def test_a_new_pico_gets_micropython_the_firmware_and_the_rig(pc, server, firmware):
    rig, chip, stages, shares = firmware(make_rig()), Chip(pc), [], {}
    bystanders = [pc.plug_in(CH340), pc.plug_in(PICO, serial_number="AAAA")]
    bootloader(pc, uf2(), chip)

    def progress(done, total):
        shares.setdefault(stages[-1], []).append(done / total)

    done = flash(rig, None, progress, confirm=yes, on_stage=stages.append)
    assert (done.installed_micropython, done.port, done.has_rig) == (True, "COM5", True)
    assert chip.stored() == {"camless/rig": encode_rig(rig)}
    assert [(stage, seen[-1]) for stage, seen in shares.items()] == [
        ("Downloading MicroPython", 1),
        ("Writing MicroPython", 1),
        ("Copying camless", 1),
    ]
    assert [device.lines for device in bystanders] == [[], []]
    assert pc.open_ports == []


def test_a_new_pico_that_shows_nothing_does_not_lead_to_the_printer(pc):
    printer = pc.plug_in(CH340)
    with pytest.raises(InputError, match="BOOTSEL"):
        flash(make_rig(), confirm=yes)
    with pytest.raises(UnconfirmedPortError):
        flash(confirm=yes)
    with pytest.raises(InputError, match="left alone"):
        flash(make_rig("esp32-rmt"))
    assert printer.lines == []


def test_without_consent_nothing_is_fetched_or_written(pc, server):
    drive, questions = pc.mount(), []
    with pytest.raises(InputError, match=r"Nothing was changed.*--yes"):
        flash(make_rig(), confirm=questions.append)
    assert "may be lost" in questions[0]
    assert (is_untouched(drive), server.asked) == (True, [])


@pytest.mark.parametrize(
    ("board_id", "data", "words"),
    [
        ("RPI-RP2", uf2(RP2350), "for the RP2350, but the pico needs"),
        ("RPI-RP2", esp_bin(), "for the ESP32, but"),
        ("RP2350", uf2(RP2350_RISC_V), "RISC-V.*RPI_PICO2"),
    ],
    ids=["rp2350", "esp32", "risc-v"],
)
def test_an_image_for_another_chip_is_not_written(pc, board_id, data, words):
    drive = pc.mount(board_id)
    with pytest.raises(InputError, match=words):
        flash(micropython=saved(pc, data), confirm=yes)
    assert is_untouched(drive)


def test_a_drive_of_another_chip_than_the_rigs_is_not_written(pc):
    drive = pc.mount("RP2350")
    with pytest.raises(InputError, match='write board = "pico2"'):
        flash(make_rig(), confirm=yes)
    assert is_untouched(drive)


def test_of_two_drives_only_one_that_is_named_is_written(pc):
    first, second = pc.mount(), bootloader(pc, uf2(), Chip(pc))
    with pytest.raises(InputError, match=r"drive-0, .*drive-1.*--port"):
        flash(confirm=yes)
    assert flash(port=str(second), micropython=saved(pc, uf2()), confirm=yes).version == "2"
    assert is_untouched(first)


@pytest.mark.parametrize(("pieces", "words"), [(1, "cannot write MicroPython"), (3, "has not come back")])
def test_a_drive_may_vanish_only_under_the_last_piece(pc, monkeypatch, pieces, words):
    synced = []

    def sync(descriptor):
        synced.append(descriptor)
        if len(synced) == pieces:
            raise OSError(19, "No such device")

    pc.mount()
    monkeypatch.setattr("os.fsync", sync)
    with pytest.raises(BoardError, match=words):
        flash(micropython=saved(pc, uf2()), confirm=yes)


def test_a_board_that_comes_back_silent_is_not_written_again(pc):
    drive = pc.mount()
    pc.when(lambda: not is_untouched(drive), lambda: pc.plug_in(PICO))
    with pytest.raises(BoardError, match=r"has not come back \(MicroPython does not answer"):
        flash(micropython=saved(pc, uf2()), confirm=yes)


def test_a_micropython_that_will_do_is_kept(pc):
    Chip(pc, STORED).plug_in()
    assert not flash(micropython=saved(pc, uf2()), confirm=pytest.fail).installed_micropython


def test_an_old_micropython_is_replaced_and_the_stored_files_come_back(pc, server, firmware):
    rig, old, new = firmware(make_rig()), Chip(pc, STORED, "Raspberry Pi Pico with RP2040", OLD), Chip(pc)
    old.on_bootloader = lambda: bootloader(pc, uf2(), new)
    old.plug_in()

    server.cut_at = 9999
    with pytest.raises(InputError, match=r"broke off.*not changed.*--micropython FILE"):
        flash(rig, confirm=yes)
    assert pc.devices == [old.device]

    server.cut_at = None
    assert len(flash(rig, confirm=yes).restored) == 3
    assert new.stored() == STORED | {"camless/rig": encode_rig(rig)}
    assert list(pc.home.rglob("*.zip")) == []


def test_stored_files_outlive_a_board_that_does_not_come_back(pc):
    old = Chip(pc, STORED, "Raspberry Pi Pico with RP2040", OLD)
    old.on_bootloader = lambda: bootloader(pc, uf2(), None)
    old.plug_in()
    with pytest.raises(BoardError, match=r"has not come back.*safe in .*\.zip"):
        flash(micropython=saved(pc, uf2()), confirm=yes)

    newer = {"camless/wave.cam": b"uploaded since"}
    (new := Chip(pc, newer)).plug_in()
    flash()
    assert new.stored() == STORED | newer


def test_a_drive_that_is_never_mounted_is_reported(pc):
    Chip(pc, {}, "Raspberry Pi Pico with RP2040", OLD).plug_in()
    with pytest.raises(BoardError, match="has not shown its drive, so nothing was erased"):
        flash(micropython=saved(pc, uf2()), confirm=yes)


@pytest.mark.parametrize(
    ("machine", "version", "words"),
    [
        ("Raspberry Pi Pico2 with RP2350-RISCV", (1, 27, 0), "Arm cores.*RISC-V.*for the pico2,"),
        ("Raspberry Pi Pico W with RP2040", OLD, r"1\.22\.2.*1\.27 or later.*for the pico-w,"),
    ],
)
def test_the_image_that_is_offered_suits_the_board(pc, machine, version, words):
    Chip(pc, {}, machine, version).plug_in()
    with pytest.raises(InputError, match=words):
        flash()


def test_a_blank_esp32_behind_a_bridge(pc, firmware, capsys):
    rig, rom, shares = firmware(make_rig("esp32-rmt")), EspRom(), []
    chip = Chip(pc, {}, "Generic ESP32 module with ESP32", ids=CP210X)
    chip.device = bridge = pc.plug_in(CP210X, rom)
    pc.when(lambda: rom.is_verified and not pc.open_ports, lambda: setattr(bridge, "far_end", chip))
    done = flash(rig, None, lambda done, total: shares.append(done / total), saved(pc, esp_bin()), yes)
    assert rom.flash == (b"\xff" * 0x1000 + esp_bin()).ljust(len(rom.flash), b"\xff")
    assert (done.installed_micropython, chip.stored()) == (True, {"camless/rig": encode_rig(rig)})
    assert shares.index(1) > 2
    assert capsys.readouterr().out == ""


def test_an_old_esp32_s3_is_followed_through_its_three_ports(pc):
    machine, rom = "Generic ESP32S3 module with ESP32S3", EspRom("ESP32-S3")
    old, new = Chip(pc, STORED, machine, OLD, S3_MICROPYTHON), Chip(pc, {}, machine, ids=S3_MICROPYTHON)
    old.on_bootloader = lambda: pc.plug_in(S3_ROM, rom, "24:58:7C")
    old.plug_in()
    pc.when(lambda: rom.is_verified, lambda: pc.after(1, new.plug_in))
    flash(micropython=saved(pc, esp_bin(9)), confirm=yes)
    assert (rom.flash.startswith(esp_bin(9)), new.stored()) == (True, STORED)


@pytest.mark.parametrize(
    ("rom", "words", "is_erased"),
    [
        ({"chip": "ESP32-S3"}, "is an ESP32-S3.*nothing was erased", False),
        ({"blocks_left": 0}, "nothing was erased; hold BOOT", False),
        ({"blocks_left": 2}, "writing MicroPython to COM3 failed", True),
    ],
)
def test_what_goes_wrong_under_esptool_gets_one_line(pc, rom, words, is_erased):
    rom = pc.plug_in(CH340, EspRom(**rom)).far_end
    with pytest.raises((InputError, BoardError), match=f"^.*{words}.*$"):
        flash(make_rig("esp32-rmt"), micropython=saved(pc, esp_bin()), confirm=yes)
    assert (rom.is_erased, pc.open_ports) == (is_erased, [])


def test_without_esptool_the_extra_is_named(pc, monkeypatch):
    monkeypatch.delitem(sys.modules, "camless.installer.esp_rom", raising=False)
    monkeypatch.setitem(sys.modules, "esptool", None)
    with pytest.raises(InputError, match=r'esptool needs the extra.*pip install "\.\[esp32\]"'):
        flash(make_rig("esp32-rmt"), pc.plug_in(CH340).name, confirm=pytest.fail)
