"""The command line, local clusters, reports and service files."""
