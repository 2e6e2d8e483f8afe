from .cluster import Cluster
from .summary import summary

__all__ = ["Cluster", "summary"]
