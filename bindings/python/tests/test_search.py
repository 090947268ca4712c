import pytest

import rpa

MERGED = {"a": [], "b": ["a"], "c": ["b"], "x": ["b"], "y": ["x"], "m": ["c", "y"], "t": ["m"]}
BROKEN_BY_X = {"x", "y", "m", "t"}


def chain(length):
    return {commit: [commit - 1] if commit else [] for commit in range(length)}


def test_iterating_and_answering_finds_the_culprit_inside_a_merged_branch():
    search = rpa.Search(MERGED, bad=["t"], good=["a"])
    asked = []
    for commit in search:
        asked.append(commit)
        search.answer(commit, commit not in BROKEN_BY_X)
    [finding] = search.findings
    assert (finding.tip, finding.status, finding.good, finding.bad) == ("t", "found", "b", "x")
    assert (finding.is_culprit, finding.distance, finding.suspects) == (True, 3, ())
    assert list(search.verdicts) == asked


def test_any_hashable_is_a_commit():
    commits = [None, (1, 2), frozenset("ab"), b"\xff", object(), 0, "", 2.5]
    parents = {commit: commits[index - 1 : index] for index, commit in enumerate(commits)}
    for index, culprit in enumerate(commits):
        [finding] = rpa.find(parents, commits[:index].__contains__, bad=[2.5])
        assert finding.bad is culprit


def test_a_finding_is_there_before_the_next_tip_is_searched():
    parents = {"root": [], "a": ["root"], "b": ["root"], "c": ["b"]}
    search = rpa.Search(parents, bad=["a", "c"], good=["root"])
    assert next(iter(search)) == "b"
    assert [finding.bad for finding in search.findings] == ["a"]


def test_a_loop_that_does_not_answer_stops_and_a_new_one_goes_on():
    search = rpa.Search(chain(9), bad=[8])
    with pytest.raises(rpa.Error, match="must be answered"):
        list(search)
    assert search.run(lambda commit: commit < 4)[0].bad == 4


def test_skips_that_hide_the_culprit_list_the_suspects():
    [finding] = rpa.find(chain(20), lambda c: "skip" if c in (9, 10) else c < 10, bad=[19])
    assert (finding.status, finding.is_culprit) == ("ambiguous", False)
    assert finding.suspects == (11, 10, 9)


def test_weights_steer_the_first_query():
    search = rpa.Search(chain(1000), bad=[999], good=[0], weights={100: 1e9}, strategy="even")
    assert next(iter(search)) in (99, 100)


def test_batches_may_be_answered_in_any_order():
    search = rpa.Search(chain(1000), bad=[999], good=[0], strategy="even")
    rounds = 0
    while batch := search.queries(9):
        rounds += 1
        for commit in sorted(batch, key=str):
            search.answer(commit, commit < 377)
    assert search.findings[0].bad == 377
    assert rounds <= 4


def test_progress_suspects_and_needs_follow_the_answers():
    search = rpa.Search(chain(9), bad=[8], good=[0])
    search.mark(5, True)
    assert search.suspects() == [8, 7, 6]
    assert (search.progress().tip, search.progress().suspects) == (8, 3)
    assert (search.needs(6), search.needs(2)) == (True, False)
    search.run(lambda commit: commit < 7)
    assert search.progress() == rpa.Progress(tip=None, tips_left=0, suspects=0, tests_left=0)
    assert (search.suspects(), search.queries(10**30)) == ([], [])


def test_recorded_verdicts_resume_a_search_with_no_test_repeated():
    def test(commit):
        return "skip" if commit % 3 == 0 else commit < 77

    options = {"bad": [149, 199], "good": [1], "confirm_marks": True}
    whole = rpa.Search(chain(200), **options)
    whole.run(test)
    stored = list(whole.verdicts.items())
    for count in range(len(stored) + 1):
        resumed = rpa.Search(chain(200), **options)
        for commit, verdict in stored[:count]:
            resumed.record(commit, verdict)
        for commit, verdict in stored[count:]:
            assert next(iter(resumed)) == commit
            resumed.answer(commit, verdict)
        assert list(resumed) == []
        assert resumed.findings == whole.findings


def test_only_a_bad_candidate_becomes_a_tip():
    search = rpa.Search(MERGED)
    search.add_candidate("c")
    search.add_candidate("t")
    assert [finding.tip for finding in search.run(lambda c: c not in BROKEN_BY_X)] == ["t"]


@pytest.mark.parametrize(("passes", "mark"), [(True, "t"), (False, "a")])
def test_confirming_marks_catches_a_constant_test(passes, mark):
    with pytest.raises(rpa.ContradictionError) as raised:
        rpa.find(MERGED, lambda _: passes, bad=["t"], good=["a"], confirm_marks=True)
    assert raised.value.commit == mark


@pytest.mark.parametrize(
    ("parents", "options", "kind", "message"),
    [
        ({"a": ["b"], "b": ["a"]}, {}, rpa.Error, "commit '[ab]' is its own ancestor"),
        ({"a": ["z"]}, {}, rpa.Error, "commit 'z', a parent of 'a', is not in the graph"),
        ({"a": [], "b": "a"}, {}, TypeError, "the parents of 'b' must be a collection"),
        ([[], [0]], {}, TypeError, "parents must be a mapping"),
        (MERGED, {"bad": "t"}, TypeError, r"bad must be a collection of commits, such as \['t'\]"),
        (MERGED, {"good": ["z"]}, rpa.Error, "commit 'z' is not in the graph"),
        (MERGED, {"bad": ["t"], "good": ["t"]}, rpa.ContradictionError, "'t' is already known"),
        (MERGED, {"strategy": "best"}, rpa.Error, 'unknown strategy "best": the strategies are'),
        (MERGED, {"propagation": "on"}, rpa.Error, 'unknown propagation "on"'),
        (MERGED, {"max_skips": -1}, rpa.Error, "max_skips must be from 0"),
        (MERGED, {"weights": {"x": -1}}, rpa.Error, "the weight of commit 'x' must be finite"),
    ],
)
def test_bad_input_names_its_cause(parents, options, kind, message):
    with pytest.raises(kind, match=message):
        rpa.Search(parents, **options)


def test_a_refused_answer_changes_nothing():
    search = rpa.Search(MERGED, bad=["t"], good=["a"])
    query = next(iter(search))
    for not_a_verdict in (0, 1, None):
        with pytest.raises(TypeError, match=f"the verdict on commit '{query}'"):
            search.answer(query, not_a_verdict)
    with pytest.raises(rpa.Error, match='unknown verdict "pass"'):
        search.answer(query, "pass")
    with pytest.raises(rpa.Error, match="no query about commit 'a' is open"):
        search.answer("a", True)
    assert search.verdicts == {}
    assert search.run(lambda commit: commit not in BROKEN_BY_X)[0].bad == "x"
