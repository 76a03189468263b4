"""Text for a terminal."""

import re

_OPTION = re.compile(r"`([a-z][a-z_]*)`")


def as_flags(message: str) -> str:
    """Spells the options that a message names, such as `date_format`, as flags."""
    return _OPTION.sub(lambda match: "--" + match[1].replace("_", "-"), message)


def printable(text: str) -> str:
    """Escapes control characters, so that a file's text cannot drive the terminal."""
    return "".join(c if c.isprintable() or c == "\n" else ascii(c)[1:-1] for c in text)
