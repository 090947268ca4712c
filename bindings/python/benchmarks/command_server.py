"""Runs hg commands in one Mercurial process, since starting one takes longer than a search."""

import os
import struct
import subprocess
import sysconfig
from pathlib import Path


class CommandServer:
    """Serves a new repository."""

    def __init__(self, repo: Path) -> None:
        hg = str(Path(sysconfig.get_path("scripts")) / "hg")
        env = {**os.environ, "HGRCPATH": "", "HGPLAIN": "1"}
        subprocess.run([hg, "init", repo], env=env, check=True)
        self._process = subprocess.Popen(
            [hg, "--config=extensions.rpa=", "serve", "--cmdserver=pipe"],
            cwd=repo,
            env=env,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
        )
        self._receive()

    def __enter__(self) -> "CommandServer":
        return self

    def __exit__(self, *exception: object) -> None:
        self._process.communicate()

    def run(self, *args: str) -> str:
        assert self._process.stdin
        request = "\0".join(args).encode()
        self._process.stdin.write(b"runcommand\n" + struct.pack(">I", len(request)) + request)
        self._process.stdin.flush()
        output = b""
        while (message := self._receive())[0] != b"r":
            output += message[1]
        if any(message[1]):
            raise RuntimeError(f"hg {args[0]} failed: {output.decode()}")
        return output.decode()

    def _receive(self) -> tuple[bytes, bytes]:
        assert self._process.stdout
        channel, length = struct.unpack(">cI", self._process.stdout.read(5))
        return channel, self._process.stdout.read(length)
