"""Compares the bindings' flaky searches live, to the last bit of every probability."""

import struct

import rpa
from cases import DRAWS, flaky_cases
from transcripts import line, replay_with


def bits(*values):
    return [0 if v is None else int.from_bytes(struct.pack(">d", v), "big") for v in values]


def start(case):
    return rpa.FlakySearch(
        {str(number): map(str, commit.parents) for number, commit in enumerate(case.commits)},
        tip=str(len(case.commits) - 1),
        good=[str(number) for number, commit in enumerate(case.commits) if commit.role == "good"],
        weights={str(number): commit.weight for number, commit in enumerate(case.commits)},
        strategy=case.strategy,
        confidence=case.confidence or None,
        measure=case.measure,
        max_skips=case.max_skips or None,
        max_runs=case.max_runs or None,
    )


def finding_lines(f):
    yield line(f.status, f.culprit, f.likeliest, f.runs_left)
    yield line("sure", *bits(f.confidence, f.no_culprit_probability))
    for side in (f.before, f.after):
        yield line("counts", side.runs, side.failures)
        yield line("level", *bits(side.level, side.spread))
    for commit, probability in [(f.likeliest, f.likeliest_probability), *f.runners_up]:
        yield line("suspect", commit, *bits(probability))


def replay_in_python(case):
    search, running = start(case), []
    for run, query in enumerate(search):
        yield from finding_lines(search.finding)
        yield line("query", query)
        running += search.queries(case.jobs - len(running), running)
        yield line("running", *running)
        finished = running.pop(0)
        result = case.commits[int(finished)].verdict
        if result != "skip":
            draw = case.draws[result][run % DRAWS]
            result = draw if case.measure else draw != 0
        search.record(finished, result)
    yield from finding_lines(search.finding)


def test_c_and_python_match_rust_up_to_every_kind_of_ending():
    endings = set()
    for case in flaky_cases():
        expected = replay_with("RPA_REPLAY_RUST", case, "flaky")
        assert replay_with("RPA_REPLAY_FLAKY_C", case) == expected, str(case)
        assert list(replay_in_python(case)) == expected, str(case)
        labels = [text.split()[0] for text in reversed(expected)]
        endings.add(labels[labels.index("sure") + 1])
    assert endings == {"found", "no-culprit", "never-failed", "ambiguous", "undecided"}
