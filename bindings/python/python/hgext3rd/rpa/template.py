"""Gives runs and findings to a template, or to the JSON formatter."""

from typing import Any

import rpa

from .results import Finding, Run, likeliest


def fill(
    formatter: Any, repo: Any, runs: list[Run], findings: list[Finding], tips: list[int]
) -> None:
    formatter.startitem()
    with formatter.nested(b"queries") as items:
        for rev, verdict in runs:
            _start_changeset(items, repo[rev])
            items.data(verdict=verdict.encode())
    with formatter.nested(b"findings") as items:
        for finding in findings:
            items.startitem()
            items.data(tip=repo[finding.tip].hex(), status=finding.status.encode())
            if isinstance(finding, rpa.Finding):
                _add_steady(items, repo, finding)
            elif isinstance(finding, rpa.FlakyFinding):
                _add_flaky(items, repo, finding)
        for tip in sorted(set(tips).difference(finding.tip for finding in findings)):
            items.startitem()
            items.data(tip=repo[tip].hex(), status=b"pending")


def _start_changeset(items: Any, ctx: Any) -> None:
    items.startitem()
    items.context(ctx=ctx)
    items.data(commit=ctx.hex())


def _add_steady(items: Any, repo: Any, finding: rpa.Finding[int]) -> None:
    items.context(ctx=repo[finding.bad])
    items.data(
        bad=repo[finding.bad].hex(),
        good=None if finding.good is None else repo[finding.good].hex(),
        culprit=finding.is_culprit,
        inherited=finding.is_inherited,
        distance=finding.distance,
        suspects=items.formatlist([repo[rev].hex() for rev in finding.suspects], name=b"node"),
    )


def _add_flaky(items: Any, repo: Any, finding: rpa.FlakyFinding[int]) -> None:
    if finding.culprit is not None:
        items.context(ctx=repo[finding.culprit])
    items.data(
        bad=None if finding.culprit is None else repo[finding.culprit].hex(),
        culprit=finding.culprit is not None,
        confidence=finding.confidence,
        runs_before=finding.before.runs,
        failures_before=finding.before.failures,
        runs_after=finding.after.runs,
        failures_after=finding.after.failures,
    )
    with items.nested(b"likeliest") as suspects:
        for rev, probability in likeliest(finding):
            _start_changeset(suspects, repo[rev])
            suspects.data(probability=probability)
