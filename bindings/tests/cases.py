"""Seeded cases that every binding must replay alike.

As text, a case is a line of settings, then `VERDICT ROLE WEIGHT PARENT_COUNT PARENT...` for each
commit. A limit or a confidence of 0 is the default.

A `Case` has the settings `STRATEGY PROPAGATION MAX_SKIPS CONFIRM_MARKS JOBS RECORDS`. A replay
keeps JOBS tests running, drops those no longer needed, and answers the oldest. It prints each query
with the progress and suspects, the running tests, and each finding. With RECORDS it records in
place of answering, and spends each turn that 3 divides on commit `7 * turn % commits`, unasked.

A `FlakyCase` has `STRATEGY CONFIDENCE MEASURE MAX_SKIPS MAX_RUNS JOBS`, then on the same line DRAWS
results for good commits and DRAWS for bad ones, where 0 is a failure unless it measures. Run number
N takes result `N % DRAWS`. The last commit is the tip. A replay keeps JOBS tests running and
records the oldest. At each step it prints the finding, the likeliest five and the running tests,
with each real number as its 64 bits, or as 0 if there is none.
"""

import itertools
import random
from dataclasses import dataclass

STRATEGIES = ["weighted", "latest", "even", "multiplying", "binary", "linear"]
PROPAGATIONS = ["default", "off", "checked", "blind"]
DRAWS = 61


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
    records: bool
    commits: list[Commit]

    def __str__(self):
        settings = [self.strategy, self.propagation, self.max_skips, int(self.confirm_marks)]
        return as_text([*settings, self.jobs, int(self.records)], self.commits)


@dataclass
class FlakyCase:
    strategy: str
    confidence: float
    measure: bool
    max_skips: int
    max_runs: int
    jobs: int
    draws: dict[str, list[float]]
    commits: list[Commit]

    def __str__(self):
        settings = [self.strategy, self.confidence, int(self.measure), self.max_skips]
        settings += [self.max_runs, self.jobs, *self.draws["good"], *self.draws["bad"]]
        return as_text(settings, self.commits)


def as_text(settings, commits):
    return "\n".join([" ".join(map(str, settings)), *map(str, commits)])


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
    return [Case(*setting, rng.random() < 0.5, history(rng)) for setting in settings]


def flaky_history(rng):
    """Merges, one bug, and now and then a good commit or untestable ones."""
    size, skip_rate = rng.randrange(8, 30), rng.choice([0, 0, 0.4])
    culprit, commits, broken = rng.randrange(1, size), [], []
    for number in range(size):
        parents = [number - 1] if number else []
        if number > 3 and rng.random() < 0.3:
            parents = [number - 2, number - 1][: rng.choice([1, 2])]
        broken.append(number == culprit or any(broken[parent] for parent in parents))
        verdict = "skip" if rng.random() < skip_rate else "bad" if broken[-1] else "good"
        role = "good" if number == 0 and rng.random() < 0.5 else "none"
        commits.append(Commit(verdict, role, rng.choice([0, 1, 1, 40]), parents))
    return commits


def flaky_cases():
    rng = random.Random(2)
    # How often good and bad commits fail, and then the levels of their numbers.
    rates = [(0, 1), (0, 0.6), (0.1, 0.9), (0.4, 0.4), (0, 0)]
    levels = [(10, 20), (10, 7), (10, 10)]
    kinds = [*((False, pair) for pair in rates), *((True, pair) for pair in levels)]

    def draws(measure, mean):
        return [rng.gauss(mean, 1) if measure else int(rng.random() >= mean) for _ in range(DRAWS)]

    return [
        FlakyCase(
            strategy,
            rng.choice([0, 0.8, 0.99]),
            measure,
            rng.choice([0, 2]),
            rng.choice([0, 0, 0, 12]),
            jobs,
            {"good": draws(measure, good), "bad": draws(measure, bad)},
            flaky_history(rng),
        )
        for strategy, (measure, (good, bad)), jobs in itertools.product(
            ["weighted", "even"], kinds, [1, 2, 5]
        )
    ]
