"""The auctioneer's pure core, and its parts."""
