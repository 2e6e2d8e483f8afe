"""The starter files that `rolecall init` writes."""
