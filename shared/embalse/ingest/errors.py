"""Why a file that can be read gives no facts."""

from embalse.tabular.errors import FileError


class NoSeriesError(FileError):
    """We know the format, and settlement uses nothing in it."""

    def __init__(self, holds: str) -> None:
        super().__init__(f"it holds no series we use: {holds}")
        self.holds = holds
