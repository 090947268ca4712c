"""What a search hands to the report."""

from dataclasses import dataclass

import rpa


@dataclass(frozen=True)
class PassingTip:
    tip: int
    status: str = "passes"


Run = tuple[int, rpa.Verdict]
Finding = rpa.Finding[int] | rpa.FlakyFinding[int] | PassingTip


def likeliest(finding: rpa.FlakyFinding[int]) -> list[tuple[int, float]]:
    return [(finding.likeliest, finding.likeliest_probability), *finding.runners_up]
