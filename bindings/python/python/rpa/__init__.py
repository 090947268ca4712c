"""Finds the commit that broke each failing branch tip, in as few tests as it can.

`find` does it in one call. `Search` lets you run the tests yourself. `FlakySearch` is for a test
that does not fail every time, or a number that changed.
"""

from rpa._errors import ContradictionError, Error
from rpa._find import find
from rpa._flaky import FlakySearch
from rpa._results import Finding, FlakyFinding, Progress, Sample, Verdict
from rpa._search import Search

__all__ = [
    "ContradictionError",
    "Error",
    "Finding",
    "FlakyFinding",
    "FlakySearch",
    "Progress",
    "Sample",
    "Search",
    "Verdict",
    "find",
]
