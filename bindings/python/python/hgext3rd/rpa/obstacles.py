"""Finds what an update would replace, though no changeset holds it.

Mercurial's own check is not enough. It adopts an untracked file that equals the tracked one, for
the next update to delete, and it stops halfway when a file and a directory swap places.
"""

from collections.abc import Container, Iterable
from typing import Any


def to_update(repo: Any, target: Any) -> list[bytes]:
    tracked = repo[b"."].manifest()
    return to_write(repo, target.manifest().filesnotin(tracked), replaceable=tracked)


def to_write(repo: Any, paths: Iterable[bytes], replaceable: Container[bytes]) -> list[bytes]:
    """What stands where the files `paths` or their directories go. Links are not followed."""
    found = {_first_in_the_way(repo, path) for path in paths}
    return sorted(path for path in found if path and not _holds_only(repo, path, replaceable))


def _first_in_the_way(repo: Any, path: bytes) -> bytes | None:
    parts = path.split(b"/")
    for depth in range(1, len(parts)):
        directory = b"/".join(parts[:depth])
        if not repo.wvfs.lexists(directory):
            return None
        # Mercurial writes nothing into a nested repository.
        if not _is_directory(repo, directory) or repo.wvfs.lexists(directory + b"/.hg"):
            return directory
    return path if repo.wvfs.lexists(path) else None


def _holds_only(repo: Any, path: bytes, files: Container[bytes]) -> bool:
    if not _is_directory(repo, path):
        # Where the file system ignores case, a tracked file may answer to this spelling.
        return repo.dirstate.normalize(path) in files
    names = repo.wvfs.listdir(path)
    return bool(names) and all(_holds_only(repo, b"%s/%s" % (path, name), files) for name in names)


def _is_directory(repo: Any, path: bytes) -> bool:
    return repo.wvfs.isdir(path) and not repo.wvfs.islink(path)
