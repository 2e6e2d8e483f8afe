"""Temporal reasoning, bidding and winner determination, with no input or output."""
