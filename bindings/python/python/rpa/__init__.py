"""Finds the commit that broke each failing branch tip, in as few tests as it can.

`Engine` runs a whole search, and checks its answer. `find`, `Search` and `FlakySearch` are single
searches, which take each verdict on trust.
"""

from rpa._engine import Engine, Failure, Trial
from rpa._errors import ContradictionError, Error
from rpa._explanation import Belief, Change, Explanation
from rpa._find import find
from rpa._flaky import FlakySearch
from rpa._results import Finding, FlakyFinding, Progress, Sample, Verdict
from rpa._search import Search

__all__ = [
    "Belief",
    "Change",
    "ContradictionError",
    "Engine",
    "Error",
    "Explanation",
    "Failure",
    "Finding",
    "FlakyFinding",
    "FlakySearch",
    "Progress",
    "Sample",
    "Search",
    "Trial",
    "Verdict",
    "find",
]
