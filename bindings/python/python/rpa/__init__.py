"""Finds the commit that broke each failing branch tip, in as few tests as it can.

`find` does it in one call. `Search` lets you run the tests yourself.
"""

from rpa._errors import ContradictionError, Error
from rpa._find import find
from rpa._results import Finding, Progress, Verdict
from rpa._search import Search

__all__ = ["ContradictionError", "Error", "Finding", "Progress", "Search", "Verdict", "find"]
