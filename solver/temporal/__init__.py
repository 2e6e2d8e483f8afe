"""Simple temporal networks and their decoupling."""
