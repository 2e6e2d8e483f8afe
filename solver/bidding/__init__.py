"""Private schedules, and the bids that protect them."""
