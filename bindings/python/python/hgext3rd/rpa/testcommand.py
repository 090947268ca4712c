"""Runs the user's test, and decides how far to believe it."""

from typing import Any

from mercurial import error
from mercurial.i18n import _

import rpa

from . import text
from .workingcopy import WorkingCopy

_SKIP = 125
_NOT_FOUND = 127


def run(ui: Any, command: bytes, working_copy: WorkingCopy, ctx: Any) -> rpa.Verdict:
    working_copy.update(ctx.rev())
    ui.flush()
    status = ui.system(command, environ={b"HG_NODE": ctx.hex()}, blockedtag=b"rpa_test")
    place = (text.printable(command), text.name(ctx))
    if status == _NOT_FOUND:
        raise error.Abort(_(b"failed to execute %s on %s") % place)
    if status < 0:
        raise error.Abort(_(b"%s killed on %s") % place)
    if not working_copy.is_at(ctx.rev()):
        raise error.StateError(
            _(b"the working directory left %s during its test") % text.name(ctx),
            hint=_(b"the command must not update or commit"),
        )
    return "good" if status == 0 else "skip" if status == _SKIP else "bad"


def answer(search: rpa.Search[int], ctx: Any, verdict: rpa.Verdict) -> None:
    try:
        search.answer(ctx.rev(), verdict)
    except rpa.ContradictionError:
        if verdict == "good":
            message = _(b"%s was given as bad, but the command passes on it")
        else:
            message = _(b"%s was given as good, but the command fails on it")
        hint = _(b"check the command, --bad and --good")
        raise error.Abort(message % text.name(ctx), hint=hint) from None


def proven_findings(search: rpa.Search[int]) -> list[rpa.Finding[int]]:
    """A command with one verdict still reaches a root or a skipped end, so it must give both."""
    tells_apart = {"good", "bad"} <= set(search.verdicts.values())
    return [finding for finding in search.findings if tells_apart or finding.status == "ambiguous"]


def refuse_unproven_findings(search: rpa.Search[int]) -> None:
    if len(proven_findings(search)) == len(search.findings):
        return
    if "good" in search.verdicts.values():
        raise error.Abort(_(b"the command never failed"), hint=_(b"check the command and --bad"))
    raise error.Abort(
        _(b"the command never passed"),
        hint=_(b"check the command; if it is right, the fault is older than what it can test"),
    )
