bids:                              # a bidder wins at most one of its bids
  - {bidder: movers, roles: [mover], amount: 240}
  - {bidder: all-trades, roles: [painter], amount: 450}
  - {bidder: all-trades, roles: [painter, mover], amount: 650}
  - bidder: bright-sparks
    roles: [electrician]
    amount: 380
    constraints:                   # the bid holds at any times that satisfy these
      - rewire.start >= 10:00
