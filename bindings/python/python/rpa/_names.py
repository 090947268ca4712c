"""Translates between the caller's commit ids and the core's numbers."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Generic

from rpa._arguments import collection
from rpa._errors import ContradictionError, Error
from rpa._native import Refusal
from rpa._results import Commit


class Names(Generic[Commit]):
    def __init__(self, parents: Mapping[Commit, Iterable[Commit]]) -> None:
        if not isinstance(parents, Mapping):
            raise TypeError("parents must be a mapping from each commit to its parents")
        self.commits = list(parents)
        self._numbers = {commit: number for number, commit in enumerate(self.commits)}

    def number(self, commit: Commit) -> int:
        try:
            return self._numbers[commit]
        except KeyError:
            raise Error(f"commit {commit!r} is not in the graph", commit) from None

    def numbers(self, commits: Iterable[Commit], what: str) -> list[int]:
        """`what` names the argument that they were given as."""
        return [self.number(commit) for commit in collection(commits, what)]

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

    def of_queries(
        self, next_query: Callable[[], int | None], answer_count: Callable[[], int]
    ) -> Iterator[Commit]:
        """Yields each query, and stops a loop that would get the same one for ever."""
        previous = None
        while (number := next_query()) is not None:
            commit = self.commits[number]
            current = (number, answer_count())
            if current == previous:
                raise Error(f"commit {commit!r} must be answered before the next query", commit)
            previous = current
            yield commit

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
