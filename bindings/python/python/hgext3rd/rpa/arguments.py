"""Turns the command's options into a search over the changelog's revision numbers."""

import codecs
from typing import Any

from mercurial import encoding, error, logcmdutil, scmutil, util
from mercurial.i18n import _

import rpa

from . import text

_PROPAGATION = {None: None, True: "blind", False: "off"}
_PATH_STRATEGIES = (b"multiplying", b"binary", b"linear")


def shell_command(opts: dict[str, Any]) -> bytes:
    command: bytes = opts["command"]
    if not command.strip():
        raise error.InputError(_(b"no test command given"), hint=_(b"use --command CMD"))
    return command


def start_search(repo: Any, opts: dict[str, Any]) -> tuple[rpa.Search[int], list[int]]:
    """Returns the search and its tips."""
    tips = _revisions(repo, b"--bad", opts["bad"] or [b"."])
    good = _revisions(repo, b"--good", opts["good"])
    if both := set(tips).intersection(good):
        raise error.InputError(_(b"%s is in both --bad and --good") % text.name(repo[min(both)]))
    if opts["max_skips"] and not opts["max_skips"].isdigit():
        raise error.InputError(
            _(b"--max-skips takes a whole number, not '%s'") % text.printable(opts["max_skips"])
        )
    if opts["weights"] and opts["strategy"] in _PATH_STRATEGIES:
        raise error.InputError(_(b"--strategy %s takes no --weights") % opts["strategy"])

    changelog = repo.unfiltered().changelog
    parents = {rev: [p for p in changelog.parentrevs(rev) if p >= 0] for rev in changelog}
    try:
        search = rpa.Search(
            parents,
            bad=tips,
            good=good,
            strategy=opts["strategy"].decode(errors="replace"),
            propagation=_PROPAGATION[opts["propagate"]],
            max_skips=int(opts["max_skips"]) if opts["max_skips"] else None,
            confirm_marks=True,
        )
    except rpa.Error as refusal:
        raise error.InputError(encoding.unitolocal(str(refusal))) from None
    if opts["weights"]:
        _read_weights(repo, search, opts["weights"])
    return search, tips


def _revisions(repo: Any, flag: bytes, revsets: list[bytes]) -> list[int]:
    revisions: set[int] = set()
    for revset in revsets:
        selected = list(logcmdutil.revrange(repo, [revset]))
        place = b"%s '%s'" % (flag, text.printable(revset))
        if not selected:
            raise error.InputError(_(b"%s selects no changeset") % place)
        if not all(0 <= rev < len(repo) for rev in selected):
            raise error.InputError(_(b"%s selects null or wdir(), which cannot be tested") % place)
        revisions.update(selected)
    return sorted(revisions)


def _read_weights(repo: Any, search: rpa.Search[int], path: bytes) -> None:
    content = util.readfile(path).removeprefix(codecs.BOM_UTF8)
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        content = encoding.unitolocal(content.decode("utf-16", "replace"))
    for number, line in enumerate(content.splitlines(), start=1):
        fields = line.partition(b"#")[0].strip().rsplit(None, 1)
        if fields and (problem := _set_weight(repo, search, fields)):
            raise error.InputError(text.printable(b"%s:%d: %s" % (path, number, problem)))


def _set_weight(repo: Any, search: rpa.Search[int], fields: list[bytes]) -> bytes | None:
    """Returns what is wrong with the line, if anything is."""
    if len(fields) != 2:
        return _(b"expected a revision and a weight")
    symbol, weight = fields
    try:
        rev = scmutil.revsymbol(repo, symbol).rev()
    except (error.RepoLookupError, error.LookupError):
        rev = None
    if rev is None or rev < 0:
        return _(b"unknown or ambiguous revision '%s'") % symbol
    try:
        search.set_weight(rev, float(weight))
    except ValueError:
        return _(b"a weight is a finite number, zero or more, not '%s'") % weight
    return None
