"""The processes behind a Cluster."""
