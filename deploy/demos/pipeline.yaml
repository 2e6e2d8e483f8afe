# A village wants a water main laid in one day. Four firms bid, and none shows the others its calendar.
timezone: Europe/Amsterdam

job:
  name: lay-pipeline
  payment: 3000
  window: [2035-05-14 07:00, 2035-05-14 18:00]
  recipes:
    - name: open-trench
      tasks:
        cut_trench:    {role: digger, duration: [2h30m, 3h30m]}
        fetch_pipes:   {role: haulier, duration: [1h, 1h30m]}
        join_pipes:    {role: fitter, duration: [2h, 3h]}
        test_pressure: {role: fitter, duration: [45m, 1h]}
        clear_spoil:   {role: haulier, duration: [45m, 1h15m]}
        backfill:      {role: digger, duration: [1h, 2h]}
        relay_paving:  {role: paver, duration: [1h, 2h]}
      constraints:
        - join_pipes.start >= cut_trench.end
        - join_pipes.start >= fetch_pipes.end
        - test_pressure.start >= join_pipes.end + 30m   # the joints must cool
        - clear_spoil.start >= cut_trench.end
        - backfill.start >= test_pressure.end
        - relay_paving.start >= backfill.end

agents:
  - name: trenchers
    roles:
      digger: {price: 900}
      haulier: {price: 420}
    bundles:
      - {roles: [digger, haulier], price: 1240}
    commitments:
      fuel_delivery: {window: [2035-05-14 11:00, 2035-05-14 14:00], duration: 45m}

  - name: mini-diggers   # the cheapest digger, but it starts too late for the only fitter
    roles:
      digger: {price: 610}
    commitments:
      garden_pond: {window: [2035-05-14 07:00, 2035-05-14 09:00]}

  - name: aqua-fitters
    roles:
      fitter: {price: 780}
      paver: {price: 340, durations: {relay_paving: [1h30m, 2h]}}
    changeover: 15m
    commitments:
      boiler_call: {window: [2035-05-14 13:00, 2035-05-14 17:00], duration: 2h30m}

  - name: road-works
    roles:
      haulier: {price: 310}
      paver: {price: 290}
    bundles:
      - {roles: [haulier, paver], price: 540}
    available: [[2035-05-14 08:00, 2035-05-14 17:30]]
