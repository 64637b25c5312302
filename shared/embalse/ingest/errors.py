"""Why a file that can be read gives no facts."""

from embalse.tabular.errors import FileError


class NoSeriesError(FileError):
    """We know the format, and settlement uses nothing in it."""

    def __init__(self, holds: str) -> None:
        super().__init__(f"it holds no series we use: {holds}")
        self.holds = holds


class ErrorReplyError(FileError):
    """A service's word that a request failed, saved in place of its data."""

    def __init__(self, said: str) -> None:
        super().__init__(f"it is an error from the operator's service, and no data: {said}")
        self.said = said
