"""One small scenario, and ways to change it."""

from rolecall.protocol.files import read_scenario

WINDOW = "[2031-03-03 08:00, 2031-03-03 19:00]"
SCENARIO = f"""timezone: Europe/Berlin
job:
  name: café
  payment: 2400
  window: {WINDOW}
  recipes:
    - name: only
      tasks:
        dig: {{role: digger, duration: [45m, 1h30m]}}
        fill: {{role: filler, duration: 1h}}
      constraints:
        - fill.start >= dig.end + 20m
        - fill.end <= 2031-03-03 15:30
agents:
  - name: crew
    roles:
      digger: {{price: 700.5, durations: {{dig: 1h}}}}
      filler: {{price: 300}}
    bundles:
      - {{roles: [digger, filler], price: 950}}
    max_roles: 2
    changeover: 10m
    available: [[2031-03-03 07:00, 2031-03-03 16:00]]
    commitments:
      lunch: {{window: [2031-03-03 12:00, 2031-03-03 14:00], duration: 30m}}
      call: {{window: [2031-03-03 15:00, 2031-03-03 15:15]}}
    constraints:
      - lunch.end <= call.start
"""


def saved(folder, content, name="file.yaml"):
    (folder / name).write_bytes(content.encode() if isinstance(content, str) else content)
    return folder / name


def changed(folder, old, new):
    assert old in SCENARIO
    return read_scenario(saved(folder, SCENARIO.replace(old, new, 1)))


def meaning(scenario):
    return scenario.job, scenario.agents
