"""The one exception that reaches people."""


class EdgecastError(Exception):
    """Bad input or a refused job. The message is one line: the file, row or key, the cause, and the way out."""
