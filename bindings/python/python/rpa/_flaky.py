from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import Generic, SupportsFloat

from rpa import _native
from rpa._arguments import check_limit, collection, verdict_word
from rpa._errors import Error
from rpa._names import Names
from rpa._results import Commit, FlakyFinding, Verdict, sample

_RUNNERS_UP = 4


class FlakySearch(Generic[Commit]):
    """A search for what made one tip's test fail more often or, with `measure`, its number change.

    Iterate over it, and record one run of each commit that it yields. `parents`, `good`,
    `weights` and `max_skips` are as for `Search`, and `confidence` as for `Engine`. The strategy
    is "weighted" or "even". It ends undecided after `max_runs`, 1,800 by default.
    """

    def __init__(
        self,
        parents: Mapping[Commit, Iterable[Commit]],
        *,
        tip: Commit,
        good: Iterable[Commit] = (),
        weights: Mapping[Commit, float] | None = None,
        strategy: str = "weighted",
        confidence: float | None = None,
        measure: bool = False,
        max_skips: int | None = None,
        max_runs: int | None = None,
    ) -> None:
        check_limit("max_skips", max_skips)
        check_limit("max_runs", max_runs, least=1)
        self._names = names = Names(parents)
        self._measures = measure
        graph, number = names.parent_numbers(parents), names.number(tip)
        with names.in_errors():
            self._core = _native.FlakySearch(
                graph, number, strategy, confidence, measure, max_skips, max_runs
            )
        for commit in collection(good, "good"):
            self.add_good(commit)
        for commit, weight in (weights or {}).items():
            self.set_weight(commit, weight)

    def add_good(self, commit: Commit) -> None:
        """Takes `commit` and its ancestors off the suspects. It may still be asked about."""
        with self._names.in_errors():
            self._core.add_good(self._names.number(commit))

    def set_weight(self, commit: Commit, weight: float) -> None:
        """Makes `commit` `weight` times as suspect."""
        with self._names.in_errors():
            self._core.set_weight(self._names.number(commit), weight)

    def __iter__(self) -> Iterator[Commit]:
        """Yields commits to test, many more than once, until the search is over."""
        return self._names.of_queries(self._core.next_query, self._core.answer_count)

    def record(self, commit: Commit, result: Verdict | bool | float) -> None:
        """Adds one run of any commit: a verdict or, with `measure`, a number or "skip"."""
        number = self._names.number(commit)
        with self._names.in_errors():
            if isinstance(result, (bool, str)) or not self._measures:
                self._core.record(number, verdict_word(commit, result))
            elif isinstance(result, SupportsFloat):
                self._core.record_value(number, float(result))
            else:
                raise TypeError(
                    f"the value of commit {commit!r} must be a number or 'skip', not {result!r}"
                )

    def run(self, test: Callable[[Commit], Verdict | bool | float]) -> FlakyFinding[Commit]:
        """Records a run of `test` for every query. If that raises, call this again to go on."""
        for commit in self:
            self.record(commit, test(commit))
        return self.finding

    def queries(self, count: int, running: Iterable[Commit] = ()) -> list[Commit]:
        """Up to `count` commits, with repeats, best tested beside those `running` already.

        The list is empty only when the search is over.
        """
        if count < 1:
            raise Error(f"count must be at least 1, not {count}")
        numbers = self._names.numbers(running, "running")
        batch = self._core.queries(numbers, min(count, 2**32 - 1))
        return [self._names.commits[number] for number in batch]

    def suspects(self) -> dict[Commit, float]:
        """Every suspect, newest first, with the probability that it is the culprit."""
        return {self._names.commits[number]: chance for number, chance in self._core.suspects()}

    @property
    def results(self) -> list[tuple[Commit, Verdict | float]]:
        """What was recorded, in order. Record it in a new search to resume."""
        return [(self._names.commits[number], result) for number, result in self._core.answers()]

    @property
    def finding(self) -> FlakyFinding[Commit]:
        """What the results say so far. Its status is "undecided" while there is a query."""
        commits = self._names.commits
        tip, status, culprit, likeliest, confidence, no_culprit, before, after, runs_left = (
            self._core.finding()
        )
        (_, probability), *runners_up = self._core.likeliest(1 + _RUNNERS_UP)
        return FlakyFinding(
            tip=commits[tip],
            status=status,
            culprit=None if culprit is None else commits[culprit],
            likeliest=commits[likeliest],
            likeliest_probability=probability,
            runners_up=tuple((commits[number], chance) for number, chance in runners_up),
            confidence=confidence,
            no_culprit_probability=no_culprit,
            before=sample(*before),
            after=sample(*after),
            runs_left=runs_left,
        )
