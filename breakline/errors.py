"""The library's one error family. Every message names the cause and the remedy."""


class BreaklineError(Exception):
    """Base of every error that Breakline raises on purpose."""


class InputError(BreaklineError, ValueError):
    """Data or options that a method cannot use."""


class LimitError(InputError):
    """Input beyond a method's stated size limit."""


class StateError(BreaklineError, ValueError):
    """Saved state that is damaged or was written by a newer release."""
