"""A job as a page."""
