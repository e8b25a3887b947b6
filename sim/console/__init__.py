"""The operator's console: a page that a process of its own serves to this computer alone."""

CONSOLE = "console"
"""Its name among a session's workers."""
