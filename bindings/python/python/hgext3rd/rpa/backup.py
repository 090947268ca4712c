"""Keeps whole, in .hg/rpa-backup, what an update is about to replace."""

import hashlib
import os
import secrets
import shutil
from typing import Any

from mercurial.i18n import _

from . import text


def set_aside(repo: Any, path: bytes, reason: bytes) -> None:
    source = repo.wjoin(path)
    kept = b"rpa-backup/%s/%s" % (_folder_for(source, path), path)
    destination = repo.vfs.join(kept)
    os.makedirs(os.path.dirname(destination), exist_ok=True)
    shutil.move(os.fsdecode(source), os.fsdecode(destination))
    message = _(b"%s %s; saved as .hg/%s\n")
    repo.ui.warn(message % (text.printable(path), reason, text.printable(kept)))


def _folder_for(source: bytes, path: bytes) -> bytes:
    """Named by content, so that a test that makes one change on every run leaves one copy."""
    if os.path.islink(source) or not os.path.isfile(source):
        return secrets.token_hex(8).encode()
    digest = hashlib.sha256(path + b"\0")
    with open(source, "rb") as file:
        while block := file.read(1 << 20):
            digest.update(block)
    return digest.hexdigest()[:16].encode()
