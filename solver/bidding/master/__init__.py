"""The workings of the master schedule. Only `rolecall.solver.bidding.schedule` uses them."""
