"""Compares the bindings live."""

import pytest

import rpa
from cases import cases
from transcripts import line, replay_with

CASES = cases()


def start(case):
    # Names, so that the translation to numbers is compared too.
    search = rpa.Search(
        {str(number): map(str, commit.parents) for number, commit in enumerate(case.commits)},
        strategy=case.strategy,
        propagation=None if case.propagation == "default" else case.propagation,
        max_skips=case.max_skips or None,
        confirm_marks=case.confirm_marks,
    )
    for number, commit in enumerate(case.commits):
        search.set_weight(str(number), commit.weight)
        if commit.role == "tip":
            search.add_tip(str(number))
        elif commit.role == "candidate":
            search.add_candidate(str(number))
        elif commit.role == "mark":
            search.mark(str(number), commit.verdict)
    return search


def finding_lines(findings):
    for f in findings:
        yield line(f.status, f.tip, f.bad, f.good, f.is_culprit, f.is_inherited, f.distance)
        if f.status == "ambiguous":
            yield line("suspects", *f.suspects)


def replay_in_python(case):
    search, running, shown = start(case), [], 0
    for turn, commit in enumerate(search, start=1):
        yield from finding_lines(search.findings[shown:])
        shown = len(search.findings)
        now = search.progress()
        yield line("query", commit, now.tip, now.tips_left, now.suspects, now.tests_left)
        yield line("suspects", *search.suspects())
        if case.records and turn % 3 == 0:
            unasked = 7 * turn % len(case.commits)
            search.record(str(unasked), case.commits[unasked].verdict)
            continue
        if case.jobs == 1:
            running.append(commit)
        else:
            running = [commit for commit in running if search.needs(commit)]
            running += search.queries(case.jobs - len(running), running)
            yield line("running", *running)
        finished = running.pop(0)
        give = search.record if case.records else search.answer
        give(finished, case.commits[int(finished)].verdict)
    yield from finding_lines(search.findings[shown:])


@pytest.fixture(scope="module")
def rust_transcripts():
    return [replay_with("RPA_REPLAY_RUST", case) for case in CASES]


def test_the_cases_reach_every_kind_of_step(rust_transcripts):
    labels = {text.split()[0] for transcript in rust_transcripts for text in transcript}
    assert labels == {"query", "suspects", "running", "found", "root", "ambiguous"}


def test_c_matches_rust(rust_transcripts):
    for case, expected in zip(CASES, rust_transcripts, strict=True):
        assert replay_with("RPA_REPLAY_C", case) == expected, str(case)


def test_python_matches_rust(rust_transcripts):
    for case, expected in zip(CASES, rust_transcripts, strict=True):
        assert list(replay_in_python(case)) == expected, str(case)
