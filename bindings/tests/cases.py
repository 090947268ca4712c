"""Seeded cases that every binding must replay alike.

As text, a case is the line `STRATEGY PROPAGATION MAX_SKIPS CONFIRM_MARKS JOBS`, in which a
MAX_SKIPS of 0 is the default, then `VERDICT ROLE WEIGHT PARENT_COUNT PARENT...` for each commit.

A replay keeps JOBS tests running, drops those no longer needed, and answers the oldest. It prints
each query with the progress and suspects, the running tests, and each finding.
"""

import itertools
import random
from dataclasses import dataclass

STRATEGIES = ["weighted", "latest", "even", "multiplying", "binary", "linear"]
PROPAGATIONS = ["default", "off", "checked", "blind"]


@dataclass
class Commit:
    verdict: str
    role: str
    weight: float
    parents: list[int]

    def __str__(self):
        fields = [self.verdict, self.role, self.weight, len(self.parents), *self.parents]
        return " ".join(map(str, fields))


@dataclass
class Case:
    strategy: str
    propagation: str
    max_skips: int
    confirm_marks: bool
    jobs: int
    commits: list[Commit]

    def __str__(self):
        settings = [self.strategy, self.propagation, self.max_skips, int(self.confirm_marks)]
        return "\n".join([" ".join(map(str, [*settings, self.jobs])), *map(str, self.commits)])


def history(rng):
    """Merges, several roots, bugs that are fixed again, and untestable commits."""
    skip_rate, weights = rng.choice([0, 0, 0.3]), rng.choice([[1], [0, 0.25, 1, 40]])
    commits, broken = [], []
    for number in range(rng.randrange(20, 200)):
        recent = range(max(0, number - 8), number)
        parent_count = rng.choices([0, 1, 2, 3], [1, 80, 15, 2])[0]
        parents = rng.sample(recent, min(parent_count, len(recent)))
        inherited = any(broken[parent] for parent in parents)
        broken.append(inherited != (rng.random() < 0.03))
        verdict = "skip" if rng.random() < skip_rate else "bad" if broken[-1] else "good"
        role = rng.choices(["none", "mark", "candidate", "tip"], [90, 2, 2, 6])[0]
        if role == "tip" and verdict != "bad":
            role = "none"
        commits.append(Commit(verdict, role, rng.choice(weights), parents))
    commits[-1].verdict, commits[-1].role = "bad", "tip"
    return commits


def cases():
    rng = random.Random(1)
    settings = itertools.product(STRATEGIES, PROPAGATIONS, [0, 2], [False, True], [1, 2, 5])
    return [Case(*setting, history(rng)) for setting in settings]
