from collections.abc import Hashable
from dataclasses import dataclass
from typing import Generic, Literal, TypeVar

Commit = TypeVar("Commit", bound=Hashable)
Verdict = Literal["good", "bad", "skip"]
Status = Literal["found", "root", "ambiguous"]
FlakyStatus = Literal["found", "no-culprit", "never-failed", "ambiguous", "undecided"]


@dataclass(frozen=True, kw_only=True)
class Finding(Generic[Commit]):
    """What broke one tip. Every verdict in it was answered or marked, never inferred."""

    tip: Commit
    status: Status
    """It is "found" if `bad` has a good parent, "root" if it has none, and else "ambiguous"."""
    bad: Commit
    """The bad commit that the search ended on: the tip or one of its ancestors."""
    good: Commit | None
    """A good parent of `bad`, when the status is "found"."""
    is_culprit: bool
    """Whether every parent of `bad` is known to be good."""
    is_inherited: bool
    """Whether it was taken over from another tip's search."""
    distance: int
    """The number of edges on a shortest path from `bad` to the tip."""
    suspects: tuple[Commit, ...]
    """Every commit that it may be, newest first, when the status is "ambiguous"."""


@dataclass(frozen=True, kw_only=True)
class Progress(Generic[Commit]):
    """How far a search has come."""

    tip: Commit | None
    """The tip being searched. None while candidates are tested, and at the end."""
    tips_left: int
    suspects: int
    tests_left: int
    """An estimate, for all tips."""


@dataclass(frozen=True, kw_only=True)
class Sample:
    """The runs on one side of a commit. Skips are not runs."""

    runs: int
    failures: int
    level: float | None
    """The median of the values, if there are any."""
    spread: float | None
    """Their standard deviation, ignoring outliers."""


@dataclass(frozen=True, kw_only=True)
class FlakyFinding(Generic[Commit]):
    """What the results say of one tip, and what that rests on."""

    tip: Commit
    status: FlakyStatus
    """It is "found" if there is a culprit, and otherwise says why there is none.

    - "no-culprit": the oldest commits behave as the tip does.
    - "never-failed": the tip passed often enough to have shown a rare bug.
    - "ambiguous": skips hide the answer.
    - "undecided": nothing is sure enough, so far or within `max_runs`.
    """
    culprit: Commit | None
    """The commit to blame, when the status is "found"."""
    likeliest: Commit
    """The most probable suspect, however improbable."""
    likeliest_probability: float
    runners_up: tuple[tuple[Commit, float], ...]
    """The next few suspects, in order, with their probabilities."""
    confidence: float
    """The probability of what the status says. While undecided, that of `likeliest`."""
    no_culprit_probability: float
    after: Sample
    """The runs on `likeliest` and its descendants; on the tip if "no-culprit" or "never-failed"."""
    before: Sample
    """The other runs that bear on the tip."""
    runs_left: int
    """A rough estimate."""


def finding(
    fields: tuple[int, Status, int, int | None, bool, bool, int, list[int]], commits: list[Commit]
) -> Finding[Commit]:
    tip, status, bad, good, is_culprit, is_inherited, distance, suspects = fields
    return Finding(
        tip=commits[tip],
        status=status,
        bad=commits[bad],
        good=None if good is None else commits[good],
        is_culprit=is_culprit,
        is_inherited=is_inherited,
        distance=distance,
        suspects=tuple(commits[number] for number in suspects),
    )


def sample(runs: int, failures: int, level: float | None, spread: float | None) -> Sample:
    return Sample(runs=runs, failures=failures, level=level, spread=spread)
