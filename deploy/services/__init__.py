"""Service files for a group's hosts."""
