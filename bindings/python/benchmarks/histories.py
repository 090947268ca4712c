"""Generated histories, each with its heads and one changeset known to be good."""

import random
from dataclasses import dataclass

OPEN_BRANCHES = 4


@dataclass
class History:
    parents: list[list[int]]
    heads: list[int]
    good: int

    def ancestors(self, revs: list[int]) -> set[int]:
        found = set(revs)
        for rev in reversed(range(len(self.parents))):
            if rev in found:
                found.update(self.parents[rev])
        return found

    def descendants(self, ancestor: int) -> set[int]:
        found = {ancestor}
        for rev, parents in enumerate(self.parents):
            if found.intersection(parents):
                found.add(rev)
        return found

    def suspects(self) -> list[int]:
        return sorted(self.ancestors(self.heads) - self.ancestors([self.good]), reverse=True)

    def as_dag_text(self) -> str:
        """For `hg debugbuilddag`, which counts parents backwards."""
        links = (
            "/".join(str(rev - p) for p in parents) for rev, parents in enumerate(self.parents)
        )
        return " ".join(f"*{link}" if link else "." for link in links)


def linear(rng: random.Random, size: int) -> History:
    return History([[rev - 1] if rev else [] for rev in range(size)], [size - 1], good=0)


def grow(rng: random.Random, size: int) -> tuple[list[list[int]], list[int], list[int]]:
    """Returns the parents, the trunk, and the heads of branches that are yet to be merged."""
    parents: list[list[int]] = [[]]
    trunk, branches = [0], [0] * OPEN_BRANCHES
    for rev in range(1, size):
        index, roll = rng.randrange(OPEN_BRANCHES), rng.random()
        if roll < 0.75:
            parents.append([branches[index]])
            branches[index] = rev
            continue
        if roll < 0.82 and branches[index] not in trunk:
            parents.append([trunk[-1], branches[index]])
            branches[index] = rev
        else:
            parents.append([trunk[-1]])
        trunk.append(rev)
    return parents, trunk, [head for head in branches if head not in trunk]


def merges(rng: random.Random, size: int) -> History:
    parents, trunk, _ = grow(rng, size)
    return History(parents, [trunk[-1]], good=0)


def merges_since_release(rng: random.Random, size: int) -> History:
    parents, trunk, _ = grow(rng, size)
    return History(parents, [trunk[-1]], good=trunk[len(trunk) * 3 // 4])


def several_heads(rng: random.Random, size: int) -> History:
    parents, trunk, branches = grow(rng, size)
    return History(parents, [trunk[-1], *branches], good=0)


SHAPES = {
    "linear": linear,
    "merges": merges,
    "merges, recent good": merges_since_release,
    "several heads": several_heads,
}
