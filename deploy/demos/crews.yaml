# Three crews fit out a shop on a Tuesday. Their busy times come from iCalendar files that only they read.
timezone: Europe/London

job:
  name: fit-out-shop
  payment: 1800
  window: [2035-06-12 08:00, 2035-06-12 18:00]
  recipes:
    - name: one-day
      tasks:
        run_cables:    {role: electrician, duration: [2h, 2h30m]}
        build_counter: {role: joiner, duration: [2h30m, 3h]}
        hang_lights:   {role: electrician, duration: [1h, 1h30m]}
        paint_walls:   {role: painter, duration: [2h, 3h]}
      constraints:
        - paint_walls.start >= run_cables.end
        - hang_lights.start >= paint_walls.end + 1h   # the paint must dry
        - hang_lights.start >= build_counter.end

agents:
  - name: north-crew
    calendar: north-crew.ics
    changeover: 15m
    roles:
      electrician: {price: 480}
      painter: {price: 350}

  - name: south-crew
    calendar: south-crew.ics
    roles:
      electrician: {price: 400}
      joiner: {price: 450}

  - name: west-crew
    calendar: west-crew.ics
    roles:
      joiner: {price: 520}
      painter: {price: 300}
