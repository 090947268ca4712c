"""The manuals show only code that is compiled, and output that is real."""

import doctest
import os
import re
import shutil
import subprocess
import sysconfig
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
SCRIPTS = sysconfig.get_path("scripts")


def blocks(page, language):
    text = (ROOT / "docs" / page).read_text()
    found = re.findall(rf"^```{language}\n(.*?)^```$", text, re.MULTILINE | re.DOTALL)
    assert found
    return found


def unindented(code):
    return "\n".join(line.strip() for line in code.splitlines())


def settled(lines):
    """Leaves out the figures that any better choice of runs would change."""
    return [
        re.sub(r"\d+", "N", line) if line.startswith(("failed:", "confidence:")) else line
        for line in lines
        if not line.startswith("runner-up:")
    ]


def check_console(page, directory):
    lines = "".join(blocks(page, "console")).splitlines()
    script = "\n".join(line[2:] for line in lines if line.startswith("$ "))
    path = SCRIPTS + os.pathsep + os.environ["PATH"]
    env = {**os.environ, "PATH": path, "HGRCPATH": "", "HGPLAIN": "1"}
    env.pop("CARGO_TARGET_DIR", None)
    output = subprocess.check_output(["sh", "-ec", script], cwd=directory, env=env, text=True)
    assert settled(output.splitlines()) == settled(x for x in lines if not x.startswith("$ "))


@pytest.mark.parametrize(
    ("page", "language", "folder"),
    [("c.md", "c", "bindings/c/examples"), ("embedding.md", "rust", "rpa-core/examples")],
)
def test_code_is_quoted_from_the_examples(page, language, folder):
    examples = [unindented(path.read_text()) for path in (ROOT / folder).iterdir()]
    for block in blocks(page, language):
        assert any(unindented(block) in example for example in examples), block


@pytest.mark.parametrize("page", ["c.md", "embedding.md"])
def test_build_commands(page):
    check_console(page, ROOT)


@pytest.mark.skipif(not shutil.which("hg", path=SCRIPTS), reason="Mercurial is not installed")
def test_mercurial_commands(tmp_path):
    check_console("mercurial.md", tmp_path)


def test_python_examples():
    source = "\n".join(blocks("python.md", "pycon"))
    examples = doctest.DocTestParser().get_doctest(source, {}, "python.md", None, 0)
    assert doctest.DocTestRunner().run(examples).failed == 0
