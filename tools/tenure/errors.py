"""What can go wrong. Each message is one sentence for the user."""


class TenureError(Exception):
    exit_status = 125


class GuestError(TenureError):
    """The machine stopped or hung. `log` is what its kernel printed."""

    def __init__(self, message: str, log: str) -> None:
        super().__init__(message)
        self.log = log


class GuestTimeout(GuestError):
    exit_status = 124
