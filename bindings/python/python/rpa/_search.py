from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Generic

from rpa import _native
from rpa._arguments import check_limit, collection, verdict_word
from rpa._errors import Error
from rpa._names import Names
from rpa._results import Commit, Finding, Progress, Verdict, finding


class Search(Generic[Commit]):
    """A search for what broke each of some tips. Iterate over it and answer each commit.

    `parents` maps every commit to its parents, first parent first. List the commits by age, either
    way round, to save tests. `bad` holds the tips to explain, and `good` commits known to pass.

    Args:
        weights: How many times as suspect each commit is. The default is 1.
        strategy: "weighted", "latest" or "even"; or "multiplying", "binary" or "linear", which
            search one path, ignore weights, and may end on a merge.
        propagation: Whether a tip takes over another's finding: "off", "checked" by up to two
            tests, or "blind". The default is "checked", or "off" on one path.
        max_skips: The skips after which a tip is given up as ambiguous. The default is 40.
        confirm_marks: Whether to test a commit in `bad` or `good` before a finding rests on it.
    """

    def __init__(
        self,
        parents: Mapping[Commit, Iterable[Commit]],
        *,
        bad: Iterable[Commit] = (),
        good: Iterable[Commit] = (),
        weights: Mapping[Commit, float] | None = None,
        strategy: str = "weighted",
        propagation: str | None = None,
        max_skips: int | None = None,
        confirm_marks: bool = False,
    ) -> None:
        check_limit("max_skips", max_skips)
        self._names = Names(parents)
        with self._names.in_errors():
            self._core = _native.Search(
                self._names.parent_numbers(parents), strategy, propagation, max_skips, confirm_marks
            )
        for commit in collection(bad, "bad"):
            self.add_tip(commit)
        for commit in collection(good, "good"):
            self.mark(commit, "good")
        for commit, weight in (weights or {}).items():
            self.set_weight(commit, weight)

    def add_tip(self, commit: Commit) -> None:
        """Asks for one finding for `commit`, which is known to be bad."""
        with self._names.in_errors():
            self._core.add_tip(self._names.number(commit))

    def add_candidate(self, commit: Commit) -> None:
        """Asks about `commit` before anything else, and makes it a tip if it is bad."""
        self._core.add_candidate(self._names.number(commit))

    def mark(self, commit: Commit, verdict: Verdict | bool) -> None:
        """Gives a verdict that was not asked for."""
        with self._names.in_errors():
            self._core.mark(self._names.number(commit), verdict_word(commit, verdict))

    def set_weight(self, commit: Commit, weight: float) -> None:
        """Makes `commit` `weight` times as suspect, to the weighted, latest and even strategies."""
        with self._names.in_errors():
            self._core.set_weight(self._names.number(commit), weight)

    def __iter__(self) -> Iterator[Commit]:
        """Yields commits to test until every tip has its finding. A new loop takes up the last."""
        return self._names.of_queries(self._core.next_query, self._core.answer_count)

    def answer(self, commit: Commit, verdict: Verdict | bool) -> None:
        """Answers a query: True or "good" if the test passes, False or "bad" if not, or "skip"."""
        with self._names.in_errors():
            self._core.answer(self._names.number(commit), verdict_word(commit, verdict))

    def record(self, commit: Commit, verdict: Verdict | bool) -> None:
        """Gives the result of a test, asked for or not: the way to resume from stored `verdicts`.

        Unlike a mark, it needs no confirming, and a skip counts toward `max_skips`.
        """
        with self._names.in_errors():
            self._core.record(self._names.number(commit), verdict_word(commit, verdict))

    def run(self, test: Callable[[Commit], Verdict | bool]) -> list[Finding[Commit]]:
        """Answers every query with `test`. If that raises, call this again to go on."""
        for commit in self:
            self.answer(commit, test(commit))
        return self.findings

    def queries(self, count: int, running: Iterable[Commit] = ()) -> list[Commit]:
        """Up to `count` commits that are best tested together, beside those `running` already.

        With nothing running, the list is empty only when the search is over.
        """
        if count < 1:
            raise Error(f"count must be at least 1, not {count}")
        commits = self._names.commits
        numbers = self._names.numbers(running, "running")
        return [commits[number] for number in self._core.queries(numbers, min(count, len(commits)))]

    def needs(self, commit: Commit) -> bool:
        """Whether a verdict on `commit` would still help the tip being searched."""
        return self._core.needs(self._names.number(commit))

    def progress(self) -> Progress[Commit]:
        """The suspects and tests left."""
        tip, tips_left, suspects, tests_left = self._core.progress()
        return Progress(
            tip=None if tip is None else self._names.commits[tip],
            tips_left=tips_left,
            suspects=suspects,
            tests_left=tests_left,
        )

    def suspects(self) -> list[Commit]:
        """Every commit that may have broken the tip being searched, newest first."""
        return [self._names.commits[number] for number in self._core.suspects()]

    @property
    def verdicts(self) -> dict[Commit, Verdict]:
        """What was answered or recorded so far, in the order given."""
        return {self._names.commits[number]: verdict for number, verdict in self._core.answers()}

    @property
    def findings(self) -> list[Finding[Commit]]:
        """The findings that came before the latest query, or all of them once there is none."""
        return [finding(fields, self._names.commits) for fields in self._core.findings()]
