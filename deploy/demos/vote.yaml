# A band is asked to play. Nobody is in charge, so each step needs every member's vote.
timezone: Europe/Lisbon

job:
  name: harbour-concert
  payment: 300
  window: [2035-07-21 15:00, 2035-07-21 20:00]
  recipes:
    - name: own-equipment
      tasks:
        drive_van:   {role: driver, duration: [45m, 1h]}
        build_stage: {role: rigger, duration: [1h, 1h30m]}
        check_sound: {role: mixer, duration: [30m, 1h]}
      constraints:
        - build_stage.start >= drive_van.end
        - check_sound.start >= build_stage.end

agents:
  - name: singer
    roles:
      driver: {price: 60}
      mixer: {price: 70}

  - name: bassist
    roles:
      rigger: {price: 80}
      mixer: {price: 50}
    commitments:
      lesson: {window: [2035-07-21 15:00, 2035-07-21 17:30]}

  - name: drummer
    votes: ask   # a person answers, with `rolecall vote` or from a script
    roles:
      driver: {price: 40}
      rigger: {price: 90}
