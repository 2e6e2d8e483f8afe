from .cluster import Cluster
from .terminal import summary

__all__ = ["Cluster", "summary"]
