"""Moves the working directory from test to test, and back, without losing a change."""

import hashlib
import io
import os
import signal
import threading
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from mercurial import bookmarks, cmdutil, error, lock, logcmdutil, mdiff, merge, scmutil
from mercurial.i18n import _

from . import text

_STOP_SIGNALS = [getattr(signal, n) for n in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, n)]


class WorkingCopy:
    def __init__(self, repo: Any) -> None:
        self._repo = repo
        self._home = repo[b"."]
        self._bookmark = repo._activebookmark
        self._directory = os.getcwd()
        self._has_moved = False

    def update(self, rev: int) -> None:
        """A plain update, since a clean one would overwrite untracked files."""
        repo = self._repo
        with repo.wlock(), _signals_deferred():
            self._has_moved = True
            if repo[None].dirty(missing=True):
                self._save_changes()
                merge.clean_update(repo[b"."])
            merge.update(repo[rev])
            # An update removes a directory that it empties, and a test run there would fail.
            os.makedirs(self._directory, exist_ok=True)
            os.chdir(self._directory)

    def is_at(self, rev: int) -> bool:
        with self._repo.wlock():
            return bool(self._repo[b"."].rev() == rev)

    @contextmanager
    def restored_afterwards(self) -> Iterator[None]:
        try:
            yield
        finally:
            if self._has_moved:
                with _signals_deferred():
                    self._restore()

    def _restore(self) -> None:
        repo = self._repo
        # A file that a test left in the way is kept as a backup.
        overrides = {(b"merge", b"checkunknown"): b"warn", (b"merge", b"checkignored"): b"warn"}
        try:
            with repo.wlock(), repo.ui.configoverride(overrides, b"rpa"):
                self.update(self._home.rev())
                if self._bookmark in repo._bookmarks:
                    bookmarks.activate(repo, self._bookmark)
        except (error.Error, OSError):
            repo.ui.warn(_(b"could not return to %s\n") % text.name(self._home))
            raise

    def _save_changes(self) -> None:
        """The tree was clean before the test, but these may be the user's own edits."""
        repo, diff = self._repo, io.BytesIO()
        parent, everything = repo[b"."], scmutil.matchall(repo)
        options = mdiff.diffopts(git=True)
        logcmdutil.diffordiffstat(
            repo.ui, repo, options, parent, repo[None], everything, fp=diff, listsubrepos=True
        )
        if patch := diff.getvalue():
            digest = hashlib.sha256(patch).hexdigest()[:12].encode()
            path = b"rpa-backup/%s.patch" % digest
            repo.vfs.write(path, patch)
            message = _(b"tracked files changed during the test of %s; saved in .hg/%s\n")
            repo.ui.warn(message % (text.name(parent), path))


@contextmanager
def reserved(repo: Any) -> Iterator[WorkingCopy]:
    """Takes a lock of its own, which leaves the test free to run hg."""
    try:
        only_run = lock.lock(repo.vfs, b"rpa.lock", timeout=0)
    except error.LockHeld:
        raise error.StateError(_(b"another hg rpa is running in this working directory")) from None
    with only_run:
        with repo.wlock():
            cmdutil.checkunfinished(repo)
            if repo[None].dirty(missing=True):
                hint = _(b"commit or shelve them first")
                raise error.StateError(_(b"uncommitted changes"), hint=hint)
            working_copy = WorkingCopy(repo)
        yield working_copy


@contextmanager
def _signals_deferred() -> Iterator[None]:
    """Holds a request to stop until the block ends. A second request gets through."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    handlers = {number: signal.getsignal(number) for number in _STOP_SIGNALS}
    held = []

    def reinstate() -> None:
        for number, handler in handlers.items():
            signal.signal(number, handler)

    def hold(number: int, frame: object) -> None:
        held.append(number)
        reinstate()

    for number in handlers:
        signal.signal(number, hold)
    try:
        yield
    finally:
        reinstate()
    for number in held:
        signal.raise_signal(number)
