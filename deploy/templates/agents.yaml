agents:                            # each runs as a process of its own
  - agent.yaml                     # an agent can have its own file,

  - name: movers                   # or be written out here
    roles:
      mover: {price: 240}

  - name: bright-sparks
    roles:
      electrician: {price: 380}
    commitments:
      site_visit: {window: [2031-03-03 08:00, 2031-03-03 10:00]}
