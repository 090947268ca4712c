from collections.abc import Hashable


class Error(ValueError):
    """A call was refused, and the search is as it was. `commit` is the one at fault, if any."""

    __module__ = "rpa"

    def __init__(self, message: str, commit: Hashable = None) -> None:
        super().__init__(message)
        self.commit = commit


class ContradictionError(Error):
    """A commit was called both good and bad. The earlier verdict stands."""

    __module__ = "rpa"
