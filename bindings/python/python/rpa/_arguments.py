"""Checks of the caller's arguments that both searches make."""

from collections.abc import Iterable

from rpa._errors import Error
from rpa._results import Commit, Verdict

_LARGEST_LIMIT = 2**32 - 1


def collection(commits: Iterable[Commit], what: str) -> Iterable[Commit]:
    """Refuses one id in place of a list, since a string would be read letter by letter."""
    if isinstance(commits, (str, bytes)) or not hasattr(commits, "__iter__"):
        raise TypeError(f"{what} must be a collection of commits, such as [{commits!r}]")
    return commits


def check_limit(name: str, limit: int | None, least: int = 0) -> None:
    if limit is not None and not least <= limit <= _LARGEST_LIMIT:
        raise Error(f"{name} must be from {least} to {_LARGEST_LIMIT}, not {limit}")


def verdict_word(commit: object, verdict: Verdict | bool | float) -> Verdict:
    """Refuses mere truthiness: an exit status of 0, or a forgotten return, would read as bad."""
    if isinstance(verdict, bool):
        return "good" if verdict else "bad"
    if isinstance(verdict, str):
        return verdict
    raise TypeError(
        f"the verdict on commit {commit!r} must be True, False, 'good', 'bad' or 'skip', "
        f"not {verdict!r}"
    )
