"""Runs the replay programs, which .ci/bindings builds and names, and writes lines as they do."""

import os
import subprocess

import pytest

NO_COMMIT = 2**32 - 1


def replay_with(variable, case, *arguments):
    if variable not in os.environ:
        pytest.skip(f"{variable} does not name a replay program")
    program = os.environ[variable]
    return subprocess.check_output([program, *arguments], input=str(case), text=True).splitlines()


def line(label, *numbers):
    return " ".join([label, *(str(NO_COMMIT if n is None else int(n)) for n in numbers)])
