"""Bidding from a private schedule: fitting tasks in, stating the constraints that protect it, and rounds."""
