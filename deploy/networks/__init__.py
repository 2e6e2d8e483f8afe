"""What `rolecall stn` does with a network file."""
