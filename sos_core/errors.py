"""Errors that are the user's to mend."""


class InputError(ValueError):
    """Bad input. The message is one line that names the file, the place and the cause."""

    def __init__(self, message: str) -> None:
        super().__init__(" ".join(message.splitlines()))
