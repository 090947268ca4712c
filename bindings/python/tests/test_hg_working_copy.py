import os
import signal

import pytest

FINDS_4 = "test ! -e nf4"


def test_the_parent_and_bookmark_come_back(repo):
    repo.build("+12").hg("update", "9")
    repo.hg("bookmark", "work")
    before = repo.state()
    assert repo.rpa_json("--bad=tip", "-c", FINDS_4)["findings"][0]["bad"] == 4
    assert repo.state() == before


def test_an_empty_working_directory_comes_back(repo):
    repo.build("+9").hg("update", "null")
    repo.hg("rpa", "--bad=tip", "-c", FINDS_4)
    assert os.listdir(repo.path) == [".hg"]


def test_an_obsolete_parent_is_searched_and_comes_back(repo):
    (repo.build("+9").path / ".hg/hgrc").write_text("[experimental]\nevolution = all\n")
    repo.hg("debugobsolete", repo.log(".", "{node}"))
    before = repo.state()
    assert "changeset:   8:" in repo.hg("rpa", "-c", "test ! -e nf8").stdout
    assert repo.state() == before


@pytest.mark.parametrize(
    ("change", "message"),
    [
        (["remove", "nf0"], "uncommitted changes"),
        (["branch", "new"], "uncommitted changes"),
        (["merge"], "outstanding uncommitted merge"),
    ],
)
def test_a_dirty_working_copy_is_refused_and_left_alone(repo, change, message):
    repo.build("+3:fork +1 *fork").hg(*change)
    before = repo.state()
    assert message in repo.hg("rpa", "-c", "true", status=255).stderr
    assert repo.state() == before


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM, signal.SIGHUP])
def test_a_signal_during_a_test_restores_and_shows_verdicts(repo, stop):
    before = repo.build("+30").state()
    command = "test -e ../ran && echo waiting && exec sleep 60; touch ../ran"
    with repo.start(
        "rpa", "--quiet", "-c", command, preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL)
    ) as process:
        assert process.stdout.readline() == "waiting\n"
        process.send_signal(stop)
        _, stderr = process.communicate()
    assert process.returncode == 255
    assert "verdicts so far:\n  good " in stderr
    assert repo.state() == before


def test_a_signal_while_going_back_waits_for_the_update(repo):
    before = repo.build("+30").state()
    hook = "--config=hooks.preupdate=test ! -e ../ran || kill -TERM $PPID"
    assert "killed!" in repo.hg("rpa", hook, "-c", "touch ../ran; exit 127", status=255).stderr
    assert repo.state() == before


def test_a_closed_pipe_restores(repo):
    before = repo.build("+30").state()
    with repo.start("rpa", "-c", FINDS_4) as process:
        process.stdout.close()
        assert "Traceback" not in process.stderr.read()
    assert repo.state() == before


def test_edits_made_during_a_test_are_saved_and_undone(repo):
    before = repo.build("+9").state()
    run = repo.hg("rpa", "-c", f"grep -q edited nf0 && exit 127; echo edited >> nf0; {FINDS_4}")
    assert "changeset:   4:" in run.stdout
    assert repo.state() == before
    [patch] = (repo.path / ".hg/rpa-backup").iterdir()
    assert patch.name in run.stderr
    repo.hg("import", "--no-commit", str(patch))
    assert "edited" in (repo.path / "nf0").read_text()


def test_an_untracked_file_is_never_overwritten(repo):
    repo.commit({"notes": "old"})
    repo.hg("remove", "notes")
    repo.commit({"bug": ""})
    (repo.path / "notes").write_text("mine")
    before = repo.state()
    assert "notes: untracked file differs" in repo.hg("rpa", "-c", "true", status=255).stderr
    assert (repo.state(), (repo.path / "notes").read_text()) == (before, "mine")


def test_a_file_left_by_a_test_does_not_bar_the_way_back(repo):
    repo.build("+2").hg("rpa", "-c", "echo left > nf1; exit 127", status=255)
    assert repo.log(".", "{rev}") == "1"
    assert (repo.path / "nf1.orig").read_text() == "left\n"


def test_a_command_that_moves_the_working_copy_gives_no_verdict(repo):
    before = repo.build("+9").state()
    run = repo.hg("rpa", "-c", "hg update 0", status=255)
    assert "during its test" in run.stderr
    assert "verdicts so far" not in run.stderr
    assert repo.state() == before


def test_a_second_run_is_refused(repo):
    run = repo.build("+3").hg(
        "rpa", "-c", "hg --config extensions.rpa= rpa -c true; exit 127", status=255
    )
    assert "another hg rpa is running" in run.stderr


def test_it_runs_in_a_directory_that_old_changesets_lack(repo):
    repo.commit({"a": ""})
    repo.commit({"bug": ""})
    repo.commit({"young/file": ""})
    command = "touch scratch && rm scratch && test ! -e ../bug"
    assert "changeset:   1:" in repo.hg("rpa", "-c", command, cwd="young").stdout
