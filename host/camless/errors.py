"""Errors that are the user's to mend. Each message names the place and the remedy."""


class CamlessError(Exception):
    """Anything that the command line reports as one message, with no traceback."""

    exit_status = 1


class InputError(CamlessError):
    """Unusable input: a file, an argument or a port."""

    exit_status = 2


class KeyedError(InputError):
    """`reasons` has each key of a file that cannot work, such as ("axis", 0, "name"), with why."""

    def __init__(self, message: str, reasons: list[tuple[tuple[str | int, ...], str]]) -> None:
        super().__init__(message)
        self.reasons = reasons

    def __reduce__(self) -> tuple[type, tuple]:
        return KeyedError, (str(self), self.reasons)


class UnconfirmedPortError(InputError):
    """The only likely port may belong to another machine, which even opening it could reset."""

    def __init__(self, device: str, doubt: str) -> None:
        super().__init__(f"{doubt}, so it was left alone. If it is your ESP32, give --port {device}")
        self.device = device
        self.question = f"{doubt}. Is it your ESP32?"


class CancelledError(CamlessError):
    """A progress callback asked to stop."""


class LimitError(CamlessError):
    """A cam or a speed that the rig cannot follow."""


class BoardError(CamlessError):
    """The board refused a command, reported a fault or fell silent."""


def needs_extra(name: str) -> str:
    """The end of a sentence. camless is not on PyPI, so `pip install camless[...]` would not find it."""
    return f'needs the extra `{name}`: in the clone, install camless again, as in `pip install ".[{name}]"`'
