"""The two ways in which a job can fail."""


class InputError(Exception):
    """The user's input needs a change. The message names the place and the fix. Exit code 2."""


class RunError(Exception):
    """A solver or the machine failed. Exit code 1."""
