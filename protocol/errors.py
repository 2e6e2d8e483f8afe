"""The three ways in which a request goes wrong, each with its own exit status."""


class InputError(ValueError):
    """Bad input: where it is, what is wrong with it and how to mend it."""

    def __init__(self, problem: str, mend: str = "", *, file: str | None = None, line: int | None = None):
        self.problem, self.mend, self.file, self.line = problem, mend, file, line
        place = ", ".join(part for part in (file, line and f"line {line}") if part)
        super().__init__(f"{place}: " * bool(place) + problem + f". {mend}" * bool(mend))


class Refusal(Exception):
    """A sound "no": the named condition does not hold."""

    def __init__(self, condition: str, reason: str):
        self.condition, self.reason = condition, reason
        super().__init__(f"{reason} ({condition})")


class Unreachable(ConnectionError):
    """The broker or a member could not be reached; the message says why and what to do."""
