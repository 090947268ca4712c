"""Runs the Windows build under Wine. `.ci/windows` sets all of it up."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from pathlib import Path

import pytest

PATIENCE = 300


def wait_until(has_happened: Callable[[], bool]) -> None:
    deadline = time.monotonic() + PATIENCE
    while not has_happened():
        assert time.monotonic() < deadline, "it never happened"
        time.sleep(0.05)


def on_windows(path: Path) -> str:
    return "Z:" + str(path).replace("/", "\\")


@dataclass
class Ran:
    out: str
    err: str


class Repo:
    """A repository that Linux's git builds and inspects, and that the Windows programs search."""

    def __init__(self, programs: Path, folder: Path) -> None:
        self.programs = programs
        self.path = folder / "my projects" / "wörk tree"
        self.mark = folder / "mark"
        self.started: list[subprocess.Popen[bytes]] = []
        self.env = {
            **os.environ,
            "WINEPATH": on_windows(programs),
            "GIT_CONFIG_GLOBAL": os.devnull,
            "GIT_CONFIG_NOSYSTEM": "1",
            "LC_ALL": "C.UTF-8",
        }
        self.path.mkdir(parents=True)
        self.git("init", "--quiet", "--initial-branch=main")
        # These are what `git init` sets on Windows.
        self.git("config", "core.fileMode", "false")
        self.git("config", "core.ignoreCase", "true")
        self.git("config", "core.symlinks", "false")

    def git(self, *args: str) -> str:
        settings = ["user.name=Tester", "user.email=tester@example.com", "core.ignoreCase=false"]
        command = ["git", *(word for one in settings for word in ("-c", one)), *args]
        return subprocess.check_output(command, cwd=self.path, env=self.env, text=True)

    def write(self, files: dict[str, str]) -> None:
        for name, text in files.items():
            (self.path / name).parent.mkdir(parents=True, exist_ok=True)
            (self.path / name).write_bytes(text.encode())

    def commit(self, subject: str, files: dict[str, str]) -> None:
        self.write(files)
        self.git("add", "--all")
        self.git("commit", "--quiet", "--message", subject)

    def plant(self, files: dict[str, str] | None = None) -> None:
        """c3 of c1 to c4 adds `bug`. Old commits track a name that the user has a file at."""
        self.commit("c1", {"src/deep dir/n": "1", "notes": "tracked", **(files or {})})
        self.commit("c2", {"src/deep dir/n": "2"})
        self.commit("c3", {"src/deep dir/n": "3", "bug": "here\n"})
        (self.path / "notes").unlink()
        self.commit("c4", {"src/deep dir/n": "4", "newest": ""})
        self.write({"notes": "mine"})

    def state(self) -> tuple[object, ...]:
        files = {
            str(path.relative_to(self.path)): path.is_file() and path.read_bytes()
            for path in self.path.rglob("*")
            if ".git" not in path.parts and path.name != "arguments"
        }
        return (
            files,
            self.git("status", "-uno", "--branch", "--porcelain"),
            self.git("worktree", "list"),
        )

    def start(self, program: str, *args: str, cwd: str = ".") -> subprocess.Popen[bytes]:
        """Its output goes to files, since Wine's own processes would keep a pipe open."""
        output = self.mark.with_name(f"{len(self.started)}")
        with (
            output.with_suffix(".out").open("w") as out,
            output.with_suffix(".err").open("w") as err,
        ):
            process = subprocess.Popen(
                ["wine", self.programs / f"{program}.exe", *args],
                cwd=self.path / cwd,
                env=self.env,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=err,
            )
        self.started.append(process)
        return process

    def finish(self, process: subprocess.Popen[bytes], status: int = 0) -> Ran:
        process.wait(PATIENCE)
        output = self.mark.with_name(f"{self.started.index(process)}")
        ran = Ran(*(output.with_suffix(end).read_text() for end in (".out", ".err")))
        assert process.returncode == status, ran.out + ran.err
        return ran

    def rpa(self, *args: str, status: int = 0, cwd: str = ".") -> Ran:
        return self.finish(self.start("rpa-cli", *args, cwd=cwd), status)

    def finds_culprit(self, *args: str, cwd: str = ".") -> Ran:
        """The search also leaves the checkout as it was."""
        before = self.state()
        ran = self.rpa("run", *args, cwd=cwd)
        assert f"Culprit: {self.git('rev-parse', '--short=12', ':/c3').strip()} c3" in ran.out
        assert self.state() == before
        return ran

    def probes(self) -> list[str]:
        """The running processes that were given this test's mark."""
        listed = subprocess.check_output(["ps", "-eww", "-o", "args="], text=True, errors="replace")
        return [line for line in listed.splitlines() if on_windows(self.mark) in line]


@pytest.fixture
def repo(tmp_path: Path) -> Iterator[Repo]:
    if "RPA_WINDOWS_PROGRAMS" not in os.environ:
        pytest.skip("needs Wine and the Windows build")
    repo = Repo(Path(os.environ["RPA_WINDOWS_PROGRAMS"]), tmp_path)
    yield repo
    for process in repo.started:
        process.kill()
        process.wait()
    repo.mark.unlink(missing_ok=True)
