"""The search for a test that gives each changeset one verdict, and how far to believe it."""

from collections.abc import Iterator
from typing import Any

from mercurial import error
from mercurial.i18n import _

import rpa

from . import arguments, text
from .results import Finding, PassingTip, Run


class Search:
    def __init__(self, repo: Any, request: arguments.Request) -> None:
        self._repo = repo
        self._tips = request.tips
        with arguments.checked_by_search():
            self._search = rpa.Search(
                request.parents,
                good=request.good,
                weights=request.weights,
                strategy=request.strategy,
                propagation=request.propagation,
                max_skips=request.max_skips,
                confirm_marks=True,
            )
        for tip in self._tips:
            self._search.add_candidate(tip)

    def __iter__(self) -> Iterator[int]:
        yield from self._search
        self._refuse_constant_command()

    def answer(self, rev: int, verdict: rpa.Verdict) -> None:
        try:
            self._search.answer(rev, verdict)
        except rpa.ContradictionError:
            message = _(b"%s was given as good, but the command fails on it")
            hint = _(b"check the command and --good")
            raise error.Abort(message % text.name(self._repo[rev]), hint=hint) from None
        if verdict == "skip" and rev in self._tips:
            # The user's word is all there is.
            self._search.add_tip(rev)

    @property
    def runs(self) -> list[Run]:
        return list(self._search.verdicts.items())

    @property
    def findings(self) -> list[Finding]:
        """A constant command still reaches a root or a skipped end, so it must pass and fail."""
        verdicts = self._search.verdicts
        tells_apart = {"good", "bad"} <= set(verdicts.values())
        return [
            *(f for f in self._search.findings if tells_apart or f.status == "ambiguous"),
            *(PassingTip(tip) for tip in self._tips if tells_apart and verdicts.get(tip) == "good"),
        ]

    def _refuse_constant_command(self) -> None:
        if len(self.findings) == len(self._tips):
            return
        verdicts = self._search.verdicts
        if passing := [tip for tip in self._tips if verdicts.get(tip) == "good"]:
            message = _(b"%s was given as bad, but the command passes on it")
            hint = _(b"check the command and --bad; if it fails only now and then, use --flaky")
            raise error.Abort(message % text.name(self._repo[passing[0]]), hint=hint)
        if "good" in verdicts.values():
            hint = _(b"check the command and --bad")
            raise error.Abort(_(b"the command never failed"), hint=hint)
        raise error.Abort(
            _(b"the command never passed"),
            hint=_(b"check the command; if it is right, the fault is older than what it can test"),
        )
