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
        (["branch", "new"], "commit on the new branch 'new' first"),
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
    # A signal that comes while hg starts the command leaves it running, so it lets go of the pipes.
    command = "test -e ../ran && echo waiting && exec sleep 60 >&- 2>&-; touch ../ran; false"
    with repo.start(
        "rpa", "--quiet", "-c", command, preexec_fn=lambda: signal.signal(stop, signal.SIG_DFL)
    ) as process:
        assert process.stdout.readline() == "waiting\n"
        process.send_signal(stop)
        _, stderr = process.communicate()
    assert process.returncode == 255
    assert "verdicts so far:\n  bad " in stderr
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
    [(name, content)] = repo.backups()
    assert (name, content.endswith("edited\n")) == ("nf0", True)
    assert "nf0 changed during the test of" in run.stderr


def test_work_done_through_hg_during_a_test_is_kept(repo):
    (repo.build("+9").path / "notes").write_text("mine")
    before = repo.state()
    work = "echo forgotten > nf0; hg forget nf0; hg add notes; hg branch feature"
    work += "; rm nf1; mkdir nf1; echo inside > nf1/file"
    run = repo.hg("rpa", "-c", f"{work}; exit 127", status=255)
    assert "branch name 'feature' was set during a test" in run.stderr
    assert repo.backups() == [("nf0", "forgotten\n"), ("nf1/file", "inside\n")]
    assert (repo.state(), (repo.path / "notes").read_text()) == (before, "mine")


@pytest.mark.parametrize(
    ("tracked", "mine", "content"),
    [
        ("out", "out", "mine"),
        ("out", "out", "old"),
        ("out/file", "out", "mine"),
        ("out", "out/file", "mine"),
        ("out/file", "out/.hg/file", "mine"),
    ],
)
def test_an_ignored_file_in_the_way_is_never_touched(repo, tracked, mine, content):
    repo.commit({"a": "", tracked: "old"})
    repo.hg("remove", "a", "out")
    repo.commit({".hgignore": "^out$"})
    (repo.path / mine).parent.mkdir(parents=True, exist_ok=True)
    (repo.path / mine).write_text(content)
    before = repo.state()
    run = repo.hg("rpa", "--config=merge.checkignored=ignore", "-c", "test -e a", status=255)
    assert "untracked out is in the way of 0:" in run.stderr
    assert (repo.state(), (repo.path / mine).read_text()) == (before, content)


def test_a_link_in_the_way_is_not_followed(repo, tmp_path):
    repo.commit({"out/file": "old"})
    repo.hg("remove", "out")
    repo.commit({"bug": ""})
    (tmp_path / "elsewhere").mkdir()
    (repo.path / "out").symlink_to(tmp_path / "elsewhere")
    assert "untracked out is in the way" in repo.hg("rpa", "-c", "false", status=255).stderr
    assert (repo.path / "out").is_symlink()
    assert os.listdir(tmp_path / "elsewhere") == []


def test_a_tracked_file_and_directory_may_swap_places(repo):
    repo.commit({"out/file": "old"})
    repo.hg("remove", "out")
    repo.commit({"out": "new"})
    before = repo.state()
    run = repo.hg("rpa", "-c", "test -d out && echo left > out/left")
    assert "changeset:   1:" in run.stdout
    assert repo.state() == before
    assert ("out/left", "left\n") in repo.backups()


def test_subrepositories_are_refused_and_left_alone(repo):
    repo.commit({"a": ""})
    repo.hg("init", "lib")
    repo.commit({".hgsub": "lib = lib\n"})
    (repo.path / "lib/notes").write_text("mine")
    before = repo.state()
    assert "has subrepositories" in repo.hg("rpa", "-c", "false", status=255).stderr
    assert (repo.state(), (repo.path / "lib/notes").read_text()) == (before, "mine")


def test_a_file_left_by_a_test_does_not_bar_the_way_back(repo):
    (repo.build("+2").path / "nf1.orig").write_text("mine")
    before = repo.state()
    repo.hg("rpa", "-c", "test -e nf1 && exit 1; echo left > nf1; exit 127", status=255)
    assert repo.backups() == [("nf1", "left\n")]
    assert (repo.state(), (repo.path / "nf1.orig").read_text()) == (before, "mine")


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
