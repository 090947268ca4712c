import signal

import pytest
from conftest import Repo, on_windows, wait_until


def hanging(repo: Repo) -> list[str]:
    """On every commit but the newest, it starts an orphan and hangs, while `../hangs` exists."""
    repo.write({"../hangs": ""})
    return ["probe", "hang", on_windows(repo.mark)]


def test_a_timeout_ends_the_whole_tree(repo: Repo) -> None:
    repo.plant()
    # The limit must let the orphan start, however busy the machine is.
    for seconds in (3, 10, 40):
        flags = ["--fresh", f"--timeout={seconds}", "--max-tests=2"]
        ran = repo.rpa("run", *flags, "--", *hanging(repo), status=3)
        if repo.mark.exists():
            break
    assert repo.mark.exists()
    assert "timeout" in ran.err
    wait_until(lambda: not repo.probes())


def test_ctrl_c_ends_the_whole_tree_and_puts_the_checkout_back(repo: Repo) -> None:
    repo.plant()
    before, search = repo.state(), repo.start("rpa-cli", "run", "--", *hanging(repo))
    wait_until(repo.mark.exists)
    assert any(" wait " in probe for probe in repo.probes())
    search.send_signal(signal.SIGINT)
    repo.finish(search, status=130)
    wait_until(lambda: not repo.probes())
    assert repo.state() == before


@pytest.mark.parametrize("program", ["rpa-cli", "git-rpa"])
def test_a_kill_ends_the_whole_tree_and_the_next_run_recovers(repo: Repo, program: str) -> None:
    repo.plant()
    before, test = repo.state(), hanging(repo)
    search = repo.start(program, "run", "--", *test)
    wait_until(repo.mark.exists)
    assert "another search is running" in repo.rpa("reset", status=1).err
    search.kill()
    wait_until(lambda: not repo.probes())
    assert repo.state() != before
    (repo.path.parent / "hangs").unlink()
    assert " c3\n" in repo.rpa("run", "--", *test).out
    assert repo.state() == before


def test_what_a_finished_test_left_running_is_left_alone(repo: Repo) -> None:
    repo.plant()
    repo.finish(repo.start("git-rpa", "run", "--", "probe", "leave", on_windows(repo.mark)))
    repo.rpa("status")
    assert len(repo.probes()) == 1


@pytest.mark.parametrize("held", ["notes", r"src\deep dir\n"])
def test_a_users_file_that_is_held_open_stops_the_search_and_stays(repo: Repo, held: str) -> None:
    repo.plant()
    before, holder = repo.state(), repo.start("probe", "hold", on_windows(repo.mark), held)
    wait_until(repo.mark.exists)
    ran = repo.rpa("run", "--", "probe", status=1)
    assert held.rpartition("\\")[2] in ran.err
    assert repo.state() == before
    repo.mark.unlink()
    holder.wait()
    repo.finds_culprit("--", "probe")


def test_the_users_file_waits_while_its_place_is_held_open(repo: Repo) -> None:
    repo.plant()
    before = repo.state()
    repo.rpa("start", "main", "main~3")
    holder = repo.start("probe", "hold", on_windows(repo.mark), "notes")
    wait_until(repo.mark.exists)
    assert "notes" in repo.rpa("reset", status=1).err
    repo.mark.unlink()
    holder.wait()
    repo.rpa("reset")
    assert repo.state() == before
