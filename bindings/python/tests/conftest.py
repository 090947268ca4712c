import json
import os
import shutil
import subprocess
import sysconfig

import pytest

# The extension loads only in the Mercurial of this environment.
HG = shutil.which("hg", path=sysconfig.get_path("scripts"))


class Repo:
    """A real repository. In one made by `build`, revision N adds the file nfN."""

    def __init__(self, path, built):
        self.path = path
        self.built = built
        self.env = {
            **os.environ,
            "HGRCPATH": "",
            "HGPLAIN": "1",
            "HGUSER": "test",
            "HGENCODING": "utf-8",
            "PATH": os.path.dirname(HG) + os.pathsep + os.environ["PATH"],
        }
        path.mkdir()

    def start(self, *args, cwd=".", **options):
        return subprocess.Popen(
            [HG, "--config=extensions.rpa=", *args],
            cwd=self.path / cwd,
            env=self.env,
            stdin=subprocess.DEVNULL,
            stdout=subprocess.PIPE,
            stderr=subprocess.PIPE,
            encoding="utf-8",
            **options,
        )

    def hg(self, *args, status=0, **options):
        with self.start(*args, **options) as process:
            stdout, stderr = process.communicate()
        assert process.returncode == status, stdout + stderr
        assert "Traceback" not in stderr
        return subprocess.CompletedProcess(args, status, stdout, stderr)

    def build(self, dag):
        """Copies a repository that was built before, since hg is slow to start."""
        original = self.built / dag.encode().hex()
        if original.exists():
            shutil.copytree(original, self.path, dirs_exist_ok=True)
        else:
            self.hg("init")
            self.hg("debugbuilddag", "--new-file", dag)
            self.hg("update", "tip")
            shutil.copytree(self.path, original)
        return self

    def commit(self, files, *options):
        if not (self.path / ".hg").exists():
            self.hg("init")
        for name, content in files.items():
            (self.path / name).parent.mkdir(exist_ok=True)
            (self.path / name).write_text(content)
        self.hg("commit", "--addremove", "--message=change", *options)

    def log(self, revset, template):
        return self.hg("log", "--rev", revset, "--template", template).stdout

    def state(self):
        """The parent, the active bookmark, the branch, and any changed or untracked file."""
        assert not (self.path / ".hg/updatestate").exists()
        bookmark = self.path / ".hg/bookmarks.current"
        return (
            self.log("wdir()", "{p1.node} {branch}"),
            bookmark.exists() and bookmark.read_text(),
            self.hg("status").stdout,
        )

    def backups(self):
        """The path and text of each file that was set aside."""
        folders = (self.path / ".hg/rpa-backup").iterdir()
        files = ((f, file) for f in folders for file in f.rglob("*") if file.is_file())
        return sorted((str(file.relative_to(f)), file.read_text()) for f, file in files)

    def rpa_json(self, *args, status=0):
        """The result, with revision numbers in place of nodes."""
        output = self.hg("rpa", "--template=json", *args, status=status).stdout
        for rev, node in enumerate(self.log("all()", "{node} ").split()):
            output = output.replace(f'"{node}"', str(rev))
        [result] = json.loads(output)
        return result


@pytest.fixture
def repo(tmp_path, tmp_path_factory):
    if HG is None:
        pytest.skip("Mercurial is not installed in this environment")
    return Repo(tmp_path / "repo", built=tmp_path_factory.getbasetemp() / "built")
