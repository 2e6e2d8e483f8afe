"""What `rolecall deploy` reads and writes."""
