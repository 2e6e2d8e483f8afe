"""The members: a pure core each, and one process shell for all."""
