"""The one family of exceptions that atomvc raises."""


class AtomvcError(Exception):
    """Base of every error. Its message is one line, written for the user."""


class SettingsError(AtomvcError, ValueError):
    """An unknown setting, a bad value, or a pair that cannot work together."""


class VideoError(AtomvcError):
    """Input video that is missing, malformed or ambiguous."""


class StreamError(AtomvcError):
    """Bytes that are not a stream this version can decode."""


class DamagedStreamError(StreamError):
    """A stream that was corrupted or cut short, from `first_frame` on."""

    def __init__(self, message: str, first_frame: int = 0) -> None:
        super().__init__(message)
        self.first_frame = first_frame


class PluginError(AtomvcError):
    """A search, matcher or residual coder from another package that failed."""


class OutputError(AtomvcError):
    """An output that could not, or must not, be written."""
