"""Shows verdicts and findings, as prose or through a template."""

from collections import defaultdict
from contextlib import AbstractContextManager, nullcontext
from typing import Any

from mercurial.i18n import _
from mercurial.utils import dateutil

import rpa

from . import text

Finding = rpa.Finding[int]
Verdicts = dict[int, rpa.Verdict]


class Report:
    def __init__(self, ui: Any, repo: Any, template: bytes) -> None:
        self._ui = ui
        self._repo = repo
        self._options = {b"template": template}
        with ui.silent():
            self._is_plain = ui.formatter(b"rpa", self._options).isplain()
            # A mistake in the template should show before the tests have run.
            self._fill_template({}, [], [])

    def stdout_protected(self) -> AbstractContextManager[Any]:
        """Sends the output of tests and hooks to stderr when stdout is for a program."""
        return nullcontext() if self._is_plain else self._ui.protectedfinout()

    def show_verdict(self, rev: int, verdict: rpa.Verdict) -> None:
        self._ui.status(_(b"changeset %s: %s\n") % (self._summary(rev), verdict.encode()))

    def show_verdicts_so_far(self, verdicts: Verdicts) -> None:
        if verdicts:
            self._ui.warn(_(b"verdicts so far:\n"))
        for rev, verdict in verdicts.items():
            self._ui.warn(b"  %-4s %s\n" % (verdict.encode(), text.name(self._repo[rev])))

    def show_result(self, verdicts: Verdicts, findings: list[Finding], tips: list[int]) -> None:
        if not self._is_plain:
            self._fill_template(verdicts, findings, tips)
            return
        groups = defaultdict(list)
        for finding in findings:
            groups[finding.bad, finding.is_culprit, finding.suspects].append(finding)
        for group in groups.values():
            self._describe(group[0])
            for finding in group:
                self._field(_(b"explains:"), self._summary(finding.tip))
        if findings:
            self._ui.status(_(b"\ntests run: %d\n") % len(verdicts))

    def _describe(self, finding: Finding) -> None:
        if finding.status == "ambiguous":
            self._ui.write(_(b"\nDue to skipped revisions, the first bad one could be any of:\n"))
            for rev in finding.suspects:
                self._field(_(b"suspect:"), self._summary(rev))
            return
        ctx = self._repo[finding.bad]
        if finding.status == "root":
            heading = _(b"The first bad revision is a root:")
        elif not finding.is_culprit:
            heading = _(b"This merge is bad, but the fault may have come through its other parent:")
        elif len(ctx.parents()) > 1:
            heading = _(b"The first bad revision is a merge of two good parents:")
        else:
            heading = _(b"The first bad revision is:")
        self._ui.write(b"\n%s\n" % heading)
        self._field(_(b"changeset:"), self._summary(finding.bad))
        self._field(_(b"user:"), text.printable(ctx.user()))
        self._field(_(b"date:"), dateutil.datestr(ctx.date()))
        if finding.good is not None and not finding.is_culprit:
            self._field(_(b"good parent:"), self._summary(finding.good))

    def _field(self, label: bytes, value: bytes) -> None:
        self._ui.write(b"%-12s %s\n" % (label, value))

    def _summary(self, rev: int) -> bytes:
        return text.summary(self._repo[rev])

    def _node(self, rev: int | None) -> bytes | None:
        return None if rev is None else self._repo[rev].hex()

    def _fill_template(self, verdicts: Verdicts, findings: list[Finding], tips: list[int]) -> None:
        with self._ui.formatter(b"rpa", self._options) as formatter:
            formatter.startitem()
            with formatter.nested(b"queries") as items:
                for rev, verdict in verdicts.items():
                    items.startitem()
                    items.context(ctx=self._repo[rev])
                    items.data(commit=self._node(rev), verdict=verdict.encode())
            with formatter.nested(b"findings") as items:
                for finding in findings:
                    self._add_finding(items, finding)
                for tip in sorted(set(tips).difference(finding.tip for finding in findings)):
                    items.startitem()
                    items.data(tip=self._node(tip), status=b"pending")

    def _add_finding(self, items: Any, finding: Finding) -> None:
        items.startitem()
        items.context(ctx=self._repo[finding.bad])
        items.data(
            tip=self._node(finding.tip),
            status=finding.status.encode(),
            bad=self._node(finding.bad),
            good=self._node(finding.good),
            culprit=finding.is_culprit,
            inherited=finding.is_inherited,
            distance=finding.distance,
            suspects=items.formatlist([self._node(rev) for rev in finding.suspects], name=b"node"),
        )
