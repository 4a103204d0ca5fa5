"""The one exception that is not a bug."""


class Refusal(Exception):
    """A request that was turned down and changed nothing. The console prints `error CODE words`."""

    def __init__(self, code: str, words: str) -> None:
        self.code = code
        self.words = words
