"""The process around a core, and its owner's way in."""
