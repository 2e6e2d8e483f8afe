"""Searches shared between an auctioneer and its workers."""
