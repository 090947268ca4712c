"""The search for a fault that does not show on every run: one head after another."""

from collections.abc import Iterator
from typing import Any

from mercurial import error
from mercurial.i18n import _

import rpa

from . import arguments, text
from .results import Finding, Run


class Search:
    def __init__(self, repo: Any, request: arguments.Request) -> None:
        self._repo = repo
        self._request = request
        self.runs: list[Run] = []
        self.findings: list[Finding] = []
        self._withheld: list[Run] = []
        # A mistake about the last head should show before the first is searched.
        for tip in request.tips:
            self._search = self._start(tip)

    def __iter__(self) -> Iterator[int]:
        for tip in self._request.tips:
            self._search, self._withheld = self._start(tip), list(self.runs)
            yield from self._search
            self.findings.append(self._search.finding)

    def answer(self, rev: int, verdict: rpa.Verdict) -> None:
        self.runs.append((rev, verdict))
        self._search.record(rev, verdict)
        # Other heads' runs count once this one has failed. Until then, it may hold the fix.
        if verdict == "bad":
            for run in self._withheld:
                self._search.record(*run)
            self._withheld = []

    def _start(self, tip: int) -> rpa.FlakySearch[int]:
        request = self._request
        with arguments.checked_by_search():
            try:
                return rpa.FlakySearch(
                    request.parents,
                    tip=tip,
                    good=request.good,
                    weights=request.weights,
                    strategy=request.strategy,
                    confidence=request.confidence,
                    max_skips=request.max_skips,
                )
            except rpa.ContradictionError as refusal:
                names = text.name(self._repo[refusal.commit]), text.name(self._repo[tip])
                raise error.InputError(_(b"--good %s descends from --bad %s") % names) from None
