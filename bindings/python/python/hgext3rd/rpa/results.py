"""What a search hands to the report."""

import rpa

Run = tuple[int, rpa.Verdict]
Result = rpa.Explanation[int]
