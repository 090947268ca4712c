"""Translates between the caller's commit ids and the core's numbers."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Generic

from rpa._errors import ContradictionError, Error
from rpa._native import Refusal
from rpa._results import Commit


def collection(commits: Iterable[Commit], what: str) -> Iterable[Commit]:
    """Refuses one id in place of a list, since a string would be read letter by letter."""
    if isinstance(commits, (str, bytes)) or not hasattr(commits, "__iter__"):
        raise TypeError(f"{what} must be a collection of commits, such as [{commits!r}]")
    return commits


class Names(Generic[Commit]):
    def __init__(self, commits: Iterable[Commit]) -> None:
        self.commits = list(commits)
        self._numbers = {commit: number for number, commit in enumerate(self.commits)}

    def number(self, commit: Commit) -> int:
        try:
            return self._numbers[commit]
        except KeyError:
            raise Error(f"commit {commit!r} is not in the graph", commit) from None

    def parent_numbers(self, parents: Mapping[Commit, Iterable[Commit]]) -> list[list[int]]:
        lists = []
        for child in self.commits:
            own_parents = parents[child]
            if not isinstance(own_parents, (list, tuple)):
                own_parents = list(collection(own_parents, f"the parents of {child!r}"))
            try:
                lists.append([self._numbers[parent] for parent in own_parents])
            except KeyError as missing:
                parent = missing.args[0]
                message = f"commit {parent!r}, a parent of {child!r}, is not in the graph"
                raise Error(message, parent) from None
        return lists

    @contextmanager
    def in_errors(self) -> Iterator[None]:
        """Raises the core's refusals as errors that name the commit as the caller does."""
        try:
            yield
        except Refusal as refusal:
            message, number, is_contradiction = refusal.args
            if number is None:
                raise Error(message) from None
            commit = self.commits[number]
            message = message.replace(f"commit {number}", f"commit {commit!r}", 1)
            raise (ContradictionError if is_contradiction else Error)(message, commit) from None
