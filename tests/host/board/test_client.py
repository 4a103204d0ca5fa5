"""The client against scripted boards, and against ports that the test opens itself."""

import os
import socket
import threading
from types import SimpleNamespace

import pytest

from camless.board import discovery
from camless.board.client import AtPromptError, Board, NoFirmwareError
from camless.board.connect import connect, greet_after_reset
from camless.board.link import Link, PortLostError, SerialLink
from camless.board.replies import CommandError
from camless.errors import BoardError, InputError

HELLO = "ok name=camless version=0.1.0 protocol={} platform=rp2 token={} rig=none free=1\r\n"
STATUS = (
    "ok state=running rpm=-1.5 cycle=-2 angle=90 pos=1.5,0 steps=120,0 fault=none table=a,none homed=1,0\r\n"
)


class Script(Link):
    """Answers each line after `delay_s`, and hears nothing before `deaf_until_s`."""

    name = "script"

    def __init__(self, answers=None, first="", delay_s=0.0, deaf_until_s=0.0, protocol=1):
        self.answers, self.delay_s, self.deaf_until_s, self.protocol = (
            answers or {},
            delay_s,
            deaf_until_s,
            protocol,
        )
        self.now_s, self.written, self.queue = 0.0, b"", [(0.0, first)] if first else []

    seconds = property(lambda self: self.now_s)

    def write(self, data):
        self.written += data
        word, _, rest = data.decode().rpartition("\x15")[2].strip().partition(" ")
        answer = self.answers.get(word, HELLO.format(self.protocol, rest) if word == "hello" else "")
        if answer and self.now_s >= self.deaf_until_s:
            self.queue.append((self.now_s + self.delay_s, answer))

    def read(self, timeout_s):
        if self.queue and self.queue[0][0] <= self.now_s + timeout_s:
            due_s, text = self.queue.pop(0)
            self.now_s = max(self.now_s, due_s)
            return text.encode("latin-1")
        self.now_s += timeout_s
        return b""

    def sleep(self, seconds):
        self.now_s += seconds

    def reopen(self):
        pass

    close = reopen


def test_boot_text_and_an_earlier_clients_answers_are_skipped():
    first = (
        "\xff\xfeets Jul 29 2019\r\nrst:0x1\r\n! ready\r\n"
        + HELLO.format(1, "old")
        + "error unknown x\r\nhalf"
    )
    board = Board(link := Script({"status": STATUS}, first, deaf_until_s=1.2))
    status = board.status()
    assert (status.master_deg, status.steps, status.tables, status.homed) == (
        -630,
        (120, 0),
        ("a", None),
        (True, False),
    )
    assert list(board.notices) == ["ready"]
    assert b"\x03" not in link.written


def test_a_slow_board_that_answers_every_greeting_is_not_out_of_step():
    assert Board(Script({"status": STATUS}, delay_s=1.7)).status().rpm == -1.5


def test_text_notices_and_errors_are_told_apart():
    board = Board(
        Script({"help": "okay then\r\n! idle\r\nstart N\r\nok\r\n", "jog": "error state stop first\r\n"})
    )
    assert board.command("help").text == ("okay then", "start N")
    assert list(board.notices) == ["idle"]
    assert board.send("jog 1").code == "state"
    with pytest.raises(CommandError, match="`jog 1`: stop first"):
        board.command("jog 1")


@pytest.mark.parametrize("line", ["", " ", "x" * 251, "stop\rstart", "\x03", "jog 1°"])
def test_a_line_that_the_console_cannot_take_is_never_sent(line):
    board = Board(link := Script())
    before = link.written
    with pytest.raises(InputError):
        board.send(line)
    assert link.written == before


def test_a_late_answer_is_not_taken_for_the_next_one():
    board = Board(link := Script({"list": "ok tables=late\r\n", "status": STATUS}))
    link.delay_s = 6
    with pytest.raises(BoardError, match="stopped answering"):
        board.command("list")
    link.delay_s = 0
    assert board.status().state == "running"


def test_a_garbled_status_is_one_error():
    with pytest.raises(BoardError, match="garbled"):
        Board(Script({"status": "ok state=idle rpm=x\r\n"})).status()


@pytest.mark.parametrize(
    ("script", "error"),
    [
        (Script(deaf_until_s=99), NoFirmwareError),
        (Script(protocol=2), NoFirmwareError),
        (Script({"hello": "SyntaxError: invalid syntax\r\n>>> "}), AtPromptError),
    ],
)
def test_without_our_firmware_the_remedy_is_flash(script, error):
    with pytest.raises(error, match="camless flash"):
        Board(script)


def test_a_device_that_never_stops_talking_is_given_up():
    class Chatter(Script):
        def read(self, timeout_s):
            self.now_s += 0.1
            return b"$GPGGA,1\r\n"

    with pytest.raises(NoFirmwareError):
        Board(Chatter())


def test_a_missing_port(tmp_path):
    with pytest.raises(InputError, match="no such device"):
        connect(str(tmp_path / "ttyACM9"))


@pytest.mark.parametrize("name", ["nosuch://x", __file__])
def test_something_that_is_no_port(name):
    with pytest.raises(InputError, match="cannot open the port"):
        SerialLink(name)


@pytest.mark.skipif(os.name != "posix", reason="needs a pseudo-terminal")
def test_a_busy_port_and_a_vanished_one():
    ours, theirs = os.openpty()
    link = SerialLink(os.ttyname(theirs))
    with pytest.raises(InputError, match="busy"):
        SerialLink(link.name)
    os.write(ours, b"text")
    assert link.read(1) == b"text"
    os.close(theirs)
    os.close(ours)
    with pytest.raises(PortLostError, match="vanished"):
        link.read(1)
    link.close()


def test_a_socket_that_closes_in_mid_conversation():
    def serve():
        with server.accept()[0] as client:
            client.sendall(HELLO.format(1, client.recv(99).split()[-1].decode()).encode())
            client.recv(99)

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve)).start()
        with connect(f"socket://127.0.0.1:{server.getsockname()[1]}") as board, pytest.raises(PortLostError):
            board.status()
        thread.join()


def test_a_port_that_vanishes_in_a_reset_is_opened_again():
    def serve():
        server.accept()[0].close()
        with server.accept()[0] as client:
            client.sendall(HELLO.format(1, client.recv(99).split()[-1].decode()).encode())
            client.recv(99)

    with socket.create_server(("127.0.0.1", 0)) as server:
        (thread := threading.Thread(target=serve)).start()
        with greet_after_reset(SerialLink(f"socket://127.0.0.1:{server.getsockname()[1]}")) as board:
            assert board.identity["platform"] == "rp2"
        thread.join()


def plug_in(monkeypatch, **vendors):
    ports = [SimpleNamespace(device=device, vid=vid) for device, vid in vendors.items()]
    monkeypatch.setattr(discovery, "comports", lambda: ports)


def test_the_one_board_is_found(monkeypatch):
    plug_in(monkeypatch, COM1=None, COM2=0x046D, COM7=0x2E8A)
    assert discovery.find_port() == "COM7"


def test_two_boards_are_not_guessed_between(monkeypatch):
    plug_in(monkeypatch, COM7=0x2E8A, COM8=0x10C4)
    with pytest.raises(InputError, match=r"COM7.*COM8.*--port"):
        discovery.find_port()


@pytest.mark.parametrize(
    ("board", "advice"), [("pico-w", "BOOTSEL.*RPI_PICO_W"), ("esp32", "write-flash 0x1000")]
)
def test_no_board_says_how_to_install_micropython(monkeypatch, board, advice):
    plug_in(monkeypatch)
    with pytest.raises(InputError, match=advice):
        discovery.find_port(board)
