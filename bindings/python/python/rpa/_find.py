from collections.abc import Callable, Iterable, Mapping

from rpa._results import Commit, Finding, Verdict
from rpa._search import Search


def find(
    parents: Mapping[Commit, Iterable[Commit]],
    test: Callable[[Commit], Verdict | bool],
    *,
    bad: Iterable[Commit],
    good: Iterable[Commit] = (),
    weights: Mapping[Commit, float] | None = None,
    strategy: str = "weighted",
    propagation: str | None = None,
    max_skips: int | None = None,
    confirm_marks: bool = False,
) -> list[Finding[Commit]]:
    """Returns a finding for each tip in `bad`. The other arguments are those of `Search`.

    An exception raised during the search, KeyboardInterrupt included, carries the search as
    `rpa_search`. That holds every verdict so far, and its `run` goes on from there.
    """
    search = Search(
        parents,
        bad=bad,
        good=good,
        weights=weights,
        strategy=strategy,
        propagation=propagation,
        max_skips=max_skips,
        confirm_marks=confirm_marks,
    )
    try:
        return search.run(test)
    except BaseException as error:
        # Not setattr, which a frozen exception class would refuse.
        vars(error)["rpa_search"] = search
        raise
