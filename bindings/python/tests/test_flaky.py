import itertools
import math
import random
from collections import defaultdict

import pytest

import rpa

CHAIN = {commit: [commit - 1] if commit else [] for commit in range(40)}


def failing_in_turn(is_broken):
    """A broken commit fails two of its runs in three."""
    turns = defaultdict(lambda: itertools.cycle([False, False, True]))
    return lambda commit: not is_broken(commit) or next(turns[commit])


def test_a_finding_rests_on_the_runs_that_were_recorded():
    search = rpa.FlakySearch(CHAIN, tip=39, confidence=0.99)
    assert search.finding.status == "undecided"
    finding = search.run(failing_in_turn(lambda commit: commit >= 17))
    assert (finding.tip, finding.status, finding.culprit) == (39, "found", 17)
    assert finding.confidence >= 0.99
    after = [result for commit, result in search.results if commit >= 17]
    assert finding.after == rpa.Sample(
        runs=len(after), failures=after.count("bad"), level=None, spread=None
    )
    assert (finding.before.runs, finding.before.failures) == (len(search.results) - len(after), 0)

    suspects = search.suspects()
    assert sum(suspects.values()) + finding.no_culprit_probability == pytest.approx(1, abs=1e-4)
    ranked = [finding.likeliest_probability, *(chance for _, chance in finding.runners_up)]
    assert ranked == pytest.approx(sorted(suspects.values(), reverse=True)[:5])


@pytest.mark.parametrize(("is_broken", "status"), [(True, "no-culprit"), (False, "never-failed")])
def test_one_rate_everywhere_blames_nobody(is_broken, status):
    finding = rpa.FlakySearch(CHAIN, tip=39).run(failing_in_turn(lambda _: is_broken))
    assert (finding.status, finding.culprit) == (status, None)


def test_numbers_give_the_levels_before_and_after():
    rng = random.Random(1)
    search = rpa.FlakySearch(CHAIN, tip=39, measure=True, confidence=0.99)
    finding = search.run(lambda c: "skip" if c == 30 else rng.gauss(100 if c < 17 else 80, 1))
    assert finding.culprit == 17
    assert (finding.before.level, finding.after.level) == pytest.approx((100, 80), abs=2)


def test_recorded_results_resume_a_search():
    whole = rpa.FlakySearch(CHAIN, tip=39)
    whole.run(failing_in_turn(lambda commit: commit >= 17))
    half = len(whole.results) // 2
    resumed = rpa.FlakySearch(CHAIN, tip=39)
    for commit, result in whole.results[:half]:
        resumed.record(commit, result)
    for commit, result in whole.results[half:]:
        assert next(iter(resumed)) == commit
        resumed.record(commit, result)
    assert resumed.finding == whole.finding


def test_batches_may_run_past_the_limit_on_runs():
    search = rpa.FlakySearch(CHAIN, tip=39, measure=True, max_runs=4)
    search.record(39, 1)
    for commit in search.queries(10**30):
        search.record(commit, 1)
    assert (search.finding.status, search.queries(1)) == ("undecided", [])


@pytest.mark.parametrize(
    ("options", "kind", "message"),
    [
        ({"tip": 40}, rpa.Error, "commit 40 is not in the graph"),
        ({"good": [39]}, rpa.ContradictionError, "commit 39 is already known to be bad"),
        ({"strategy": "binary"}, rpa.Error, 'weighted or even, not "binary"'),
        ({"confidence": 95}, rpa.Error, "the confidence must be at least 0.5 and below 1"),
        ({"max_runs": 0}, rpa.Error, "max_runs must be from 1"),
        ({"weights": {3: -1}}, rpa.Error, "the weight of commit 3 must be finite"),
    ],
)
def test_bad_input_names_its_cause(options, kind, message):
    with pytest.raises(kind, match=message):
        rpa.FlakySearch(CHAIN, **{"tip": 39, **options})


@pytest.mark.parametrize(
    ("measure", "result", "kind", "message"),
    [
        (False, 0, TypeError, "the verdict on commit 'a' must be"),
        (False, "pass", rpa.Error, 'unknown verdict "pass"'),
        (True, None, TypeError, "the value of commit 'a' must be a number"),
        (True, True, rpa.Error, "the answer for commit 'a' is not of the kind"),
        (True, math.nan, rpa.Error, "the value of commit 'a' must be a finite number"),
    ],
)
def test_a_refused_result_changes_nothing(measure, result, kind, message):
    search = rpa.FlakySearch({"a": []}, tip="a", measure=measure)
    with pytest.raises(kind, match=message):
        search.record("a", result)
    assert search.results == []
