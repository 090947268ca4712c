"""Makes other people's text safe to print."""

from typing import Any

from mercurial import encoding


def printable(text: bytes) -> bytes:
    """Spells out control characters, which a terminal would obey."""
    characters = text.decode(encoding.encoding.decode(), "backslashreplace")
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in characters)
    return shown.encode(encoding.encoding.decode(), "backslashreplace")


def name(ctx: Any) -> bytes:
    return b"%d:%s" % (ctx.rev(), ctx.hex()[:12])


def summary(ctx: Any) -> bytes:
    first_line = ctx.description().partition(b"\n")[0]
    return b'%s "%s"' % (name(ctx), printable(first_line))
