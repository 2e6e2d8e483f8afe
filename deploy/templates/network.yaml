constraints:                       # the points are whatever these name; numbers are seconds
  - leave >= 0
  - arrive - leave >= 20
  - arrive - leave <= 30
  - unload >= arrive + 5
  - done == unload + 15
  - done <= 120
owners:                            # optional: who chooses each point, for `rolecall stn decouple`
  driver: [leave, arrive]
  warehouse: [unload, done]
