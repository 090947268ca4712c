import re

# 0..4, then the heads 7 and 10.
TWO_HEADS = "+5:fork +3 *fork +2"


def failing_in_turn(passes):
    """Unless `passes` holds, a changeset fails two of its runs in three."""
    count = "../$HG_NODE"
    return f"{passes} || {{ echo >> {count}; test $(($(wc -l < {count}) % 3)) = 0; }}"


def test_each_head_gets_its_culprit_and_the_counts_are_the_runs(repo):
    before = repo.build(TWO_HEADS).state()
    command = failing_in_turn("test ! -e nf3")
    result = repo.rpa_json("--flaky", "--confidence=0.99", "--bad=head()", "-c", command)
    assert repo.state() == before
    for finding, tip in zip(result["findings"], [7, 10], strict=True):
        assert (finding["tip"], finding["status"], finding["bad"]) == (tip, "found", 3)
        assert finding["likeliest"][0] == {"commit": 3, "probability": finding["confidence"]}
        assert finding["confidence"] >= 0.99
    # The second head's finding takes in the first's runs, on the changesets that they share.
    after = [run["verdict"] for run in result["queries"] if run["commit"] in (3, 4, 8, 9, 10)]
    assert (finding["runs_after"], finding["failures_after"]) == (len(after), after.count("bad"))
    assert finding["runs_before"] == sum(run["commit"] < 3 for run in result["queries"])
    assert finding["failures_before"] == 0


def test_one_rate_everywhere_is_no_culprit(repo):
    output = repo.build("+9").hg("rpa", "--flaky", "-c", failing_in_turn("false"), status=1).stdout
    assert "No culprit: the command fails as often" in output
    assert "first bad" not in output
    counts = re.search(r"(\d+) of (\d+) runs on the head, (\d+) of (\d+) before", output)
    failed_on_head, on_head, failed_before, before = map(int, counts.groups())
    assert failed_on_head + failed_before == output.count(": bad\n")
    assert f"tests run: {on_head + before}\n" in output


def test_a_head_that_holds_the_fix_gets_no_culprit(repo):
    arguments = ["--flaky", "--confidence=0.8", "-bhead()", "-c", "test ! -e nf3 -o -e nf10"]
    output = repo.build(TWO_HEADS).hg("rpa", *arguments, status=1).stdout
    assert output.count("explains:") == 1
    assert re.search(r"the command never failed in \d+ runs.\nhead: +10:", output)


def test_skips_that_hide_the_culprit_give_suspects(repo):
    command = "test -e nf4 -a ! -e nf5 && exit 125; test ! -e nf4"
    output = repo.build("+9").hg("rpa", "--flaky", "-c", command, status=1).stdout
    assert "cannot tell several suspects apart" in output
    assert sorted(re.findall(r"suspect: +(\d+):", output)[:2]) == ["4", "5"]


def test_an_abort_counts_the_runs_so_far_and_blames_nothing(repo):
    command = "echo >> ../runs; test $(wc -l < ../runs) -le 3 || exit 127"
    run = repo.build("+9").hg("rpa", "--flaky", "-Tjson", "-c", command, status=255)
    assert re.search(r"good 8:\w+ \(3 times\)", run.stderr)
    assert '"status": "pending"' in run.stdout
