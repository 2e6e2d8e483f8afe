"""The ordered log, and connections to it."""
