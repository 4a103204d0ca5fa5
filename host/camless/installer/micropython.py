"""Installing MicroPython itself: ask, get the image, save the stored files, write, wait for the board."""

import contextlib
import importlib
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from pathlib import Path

from camless.board.discovery import how_to_install_micropython, usb_ports, wait_for
from camless.board.link import SerialLink
from camless.board.repl import Repl
from camless.board.usb import UsbPort
from camless.errors import BoardError, CamlessError, InputError, needs_extra
from camless.installer.pico_drive import Drive, mounted_drives, write_uf2
from camless.installer.rescue import rescue
from camless.payload.images import Image, read_image
from camless.payload.official import BUILDS, PINNED_VERSION, Progress, boards_with, retrieve
from camless.rig.boards import port_name

_RETURN_S = 60  # Windows sets up a driver the first time that it sees a board
_ROM_PORT_S = 15


class UnfitMicroPythonError(InputError):
    """The board has no MicroPython, or one that cannot run the firmware."""

    def __init__(self, finding: str, board: str | None, answers: bool) -> None:
        advice = " ".join(map(how_to_install_micropython, [board] if board else ["pico", "esp32"]))
        super().__init__(f"{finding}. {advice}")
        self.finding = finding
        self.board = board
        self.answers = answers
        """Whether it is MicroPython at all, and so can hand over its files."""


@dataclass
class MicroPythonInstaller:
    """Both ways in give an open link to the board, which then has its new MicroPython."""

    image: Image | None
    """The user's own, in place of the official one."""
    confirm: Callable[[str], bool]
    on_stage: Callable[[str], None]
    progress: Progress

    def onto_drive(self, drive: Drive, board: str | None) -> SerialLink:
        boards = boards_with(drive.chip)
        if board and board not in boards:
            raise InputError(
                f'the rig says board = "{board}", but {drive.folder} is the drive of an {drive.chip}; '
                f'write board = "{boards[0]}" and check the pins, or plug in the other board'
            )
        finding = f"{drive.folder} is an {drive.chip} in its bootloader"
        loss = "Its program is erased. Its files cannot be read first, and may be lost."
        image = self._agreed_image(board or boards[0], finding, loss)
        return self._write_pico(drive, image, usb_ports())

    def over_link(self, link: SerialLink, unfit: UnfitMicroPythonError) -> SerialLink:
        """Closes `link`. Raises `unfit` where only the user can reach the bootloader."""
        board = unfit.board or (self.image and next(iter(boards_with(self.image.chip)), None))
        if not board or (port_name(board) == "rp2" and not (unfit.answers and link.usb)):
            raise unfit
        is_pico = port_name(board) == "rp2"
        if not is_pico:
            _require_esptool(unfit.finding)
        if unfit.answers:
            others_fate = "may be lost" if is_pico else "are erased"
            loss = f"Its tables, rig and settings are kept. Any other files on it {others_fate}."
        else:
            loss = "Everything on it is erased."
        image = self._agreed_image(board, unfit.finding, loss)
        repl = Repl(link)
        if unfit.answers and not repl.enter():
            raise BoardError(
                f"the board on {link.name} has stopped answering, so nothing was erased; reset it"
            )
        others = [port for port in usb_ports() if port != link.usb]
        with _naming_rescued_files(rescue(repl) if unfit.answers else None):
            if is_pico:
                return self._write_pico(self._bootloader_drive(repl), image, others)
            return self._write_esp32(link, repl if unfit.answers else None, image, others)

    def _agreed_image(self, board: str, finding: str, loss: str) -> Image:
        if self.image:
            require_fit(self.image, board)
        what = self.image.name if self.image else f"MicroPython {PINNED_VERSION} for the {board}"
        if not self.confirm(f"{finding}. {loss} Install {what}?"):
            raise InputError(f"{finding}. Nothing was changed; to install {what}, answer yes or give --yes")
        if self.image:
            return self.image
        self.on_stage("Downloading MicroPython")
        try:
            return replace(read_image(retrieve(BUILDS[board], self.progress)), name=what)
        except OSError as error:
            raise InputError(
                f"{error}. The board was not changed. Try again, or get the file from {BUILDS[board].page} "
                "and give it with --micropython FILE"
            ) from None

    def _bootloader_drive(self, repl: Repl) -> Drive:
        self.on_stage("Waiting for the bootloader")
        earlier = mounted_drives()
        repl.enter_bootloader()
        drive = wait_for(
            lambda: next((new for new in mounted_drives() if new not in earlier), None), _RETURN_S
        )
        if drive is None:
            raise BoardError(
                f"the Pico on {repl.link.name} has not shown its drive, so nothing was erased; mount "
                "it, or hold BOOTSEL while you plug the Pico in again, and repeat the command"
            )
        return drive

    def _write_pico(self, drive: Drive, image: Image, others: list[UsbPort]) -> SerialLink:
        self.on_stage("Writing MicroPython")
        write_uf2(drive, image, self.progress)
        return self._await_board(lambda: _newcomer(others, "rp2"), image)

    def _write_esp32(
        self, link: SerialLink, repl: Repl | None, image: Image, others: list[UsbPort]
    ) -> SerialLink:
        from camless.installer.esp_rom import write_bin

        def rom_port() -> str | None:
            return _newcomer(others, "esp32", in_rom=True)

        self.on_stage("Waiting for the bootloader")
        if repl and link.has_own_usb:  # no wires lead from such a port to the chip's reset
            repl.enter_bootloader()
        link.close()
        port = (wait_for(rom_port, _ROM_PORT_S) if link.has_own_usb else None) or link.name
        self.on_stage("Writing MicroPython")
        write_bin(port, image, self.progress)
        return self._await_board(lambda: _newcomer(others, "esp32") if link.has_own_usb else port, image)

    def _await_board(self, find: Callable[[], str | None], image: Image) -> SerialLink:
        last_obstacle = ""

        def open_port() -> SerialLink | None:
            nonlocal last_obstacle
            try:
                return SerialLink(name) if (name := find()) else None
            except InputError as error:  # a port is listed before it can be opened
                last_obstacle = f" ({error})"
                return None

        self.on_stage("Waiting for the board")
        if link := wait_for(open_port, _RETURN_S):
            return link
        raise not_back(image.name, last_obstacle)


def not_back(image_name: str, obstacle: str = "") -> BoardError:
    return BoardError(
        f"{image_name} was written, but the board has not come back{obstacle}; unplug it, plug it in with no "
        "button held, and repeat the command. If it still does not answer, the image may not suit it: give "
        "another with --micropython FILE"
    )


def require_fit(image: Image, board: str) -> None:
    build = BUILDS[board]
    if image.chip != build.chip:
        raise InputError(
            f"{image.name}: it is an image for the {image.chip}, but the {board} needs one for the "
            f"{build.chip}; get that from {build.page}, or leave out --micropython"
        )


def _require_esptool(finding: str) -> None:
    try:
        importlib.import_module("camless.installer.esp_rom")
    except ImportError:
        raise InputError(
            f"{finding}. Installing MicroPython on an ESP32 with esptool {needs_extra('esp32')}"
        ) from None


def _newcomer(others: list[UsbPort], micropython_port: str, in_rom: bool = False) -> str | None:
    """The port of a chip that was not there before. Its serial number may change with its program."""
    for port in usb_ports():
        is_likely = port.may_lead_to(micropython_port) and not port.is_bridge and port.is_esp_rom == in_rom
        if is_likely and not any(other.is_same_board(port) for other in others):
            return port.device
    return None


@contextlib.contextmanager
def _naming_rescued_files(archive: Path | None) -> Iterator[None]:
    try:
        yield
    except CamlessError as error:
        if archive is None:
            raise
        raise type(error)(
            f"{error}. The board's stored files are safe in {archive}, and the next `camless flash` "
            "puts them back"
        ) from None
