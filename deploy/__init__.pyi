from .cluster import Cluster
from .report.page import write_report
from .terminal import summary

__all__ = ["Cluster", "summary", "write_report"]
