"""A whole group checked by the oracle, and the things that its users do."""

from contextlib import contextmanager
from random import Random

from rolecall.agents.agent import commands
from rolecall.agents.agent.core import Agent
from rolecall.agents.auctioneer.core import Auctioneer
from rolecall.protocol.files.notation import Notation
from rolecall.protocol.mechanisms.auction_content import Allocate, Amend, Submit
from rolecall.protocol.mechanisms.execution import Cancel, Withdraw
from rolecall.protocol.updates import Assign
from tests.simulation.cases import draw_amendment, draw_job
from tests.simulation.network import Network
from tests.simulation.oracle import PRIVATE, Oracle

BIDDING_TIME = 4_000
HORIZON = 120


class Group:
    """No action waits for its result, so each can overtake the last. Each draws its details from `random`."""

    oracle_type = Oracle

    def __init__(self, random: Random, profiles, auctioneers=1):
        self.random, self.oracle = random, self.oracle_type(profiles)
        self.network = network = Network(random, self.oracle)
        self.agents = [profile.name for profile in profiles]
        self.notation = Notation("UTC" if profiles[0].times == "clock" else None)
        for name in (f"host{number}" for number in range(auctioneers)):
            network.join(
                name,
                "auctioneer",
                lambda stored, name=name: Auctioneer(name, stored, incarnation=network.token()),
            )
        for profile in profiles:
            skew = random.choice((0, 0, 0, 90_000, 3_600_000))
            network.join(profile.name, "agent", lambda stored, profile=profile: Agent(profile, stored), skew)
        network.wait(0.02)

    def submit(self, job=None, **options):
        if job is None:
            random = self.random
            job = self._job(
                recipes=random.choice((1, 1, 1, 2)), allocation=random.choice(["now"] * 7 + ["later"])
            )
            options = {"dry_run": random.random() < 0.05, "group": random.choice((None, tuple(self.agents)))}
        self.network.declare(job.name, Submit(job, **{"bidding_time": BIDDING_TIME} | options))

    def propose_activity(self):
        job = self._job()
        skills = {task.role: task.skill or task.role for task in job.recipes[0].tasks}
        holders = {
            role: self.random.choice([one for one in self.agents if skill in self.oracle.profiles[one].roles])
            for role, skill in skills.items()
        }
        assignments = tuple(
            Assign(agent, roles, 2000 * len(roles))
            for agent in self.agents
            if (roles := tuple(role for role in holders if holders[role] == agent))
        )
        group = tuple(one.agent for one in assignments)
        proposal = commands.MakeProposal(job, group, assignments=assignments, voting_time=BIDDING_TIME)
        self.network.order(self.random.choice(self.agents), proposal)

    def propose_update(self):
        if found := self._some_task():
            topic, agent, task, intention = found
            time = self._typed(self.random.randint(*intention.job.window) // 1000)
            change = self.random.choice(
                (
                    {"parameters": {"colour": self.random.choice(("red", "blue"))}},
                    {"constraints": (f"{task.start} >= {time}",)},
                    {"constraints": (f"{task.end} <= {time}",)},
                    {"assignments": (Assign(self.random.choice(intention.group), (task.role,), 2000),)},
                )
            )
            self.network.order(agent, commands.MakeProposal(topic, voting_time=BIDDING_TIME, **change))

    def allocate(self):
        for matter in self._open_jobs():
            if matter.status == "committed":
                self.network.declare(matter.topic, Allocate(BIDDING_TIME))

    def report(self):
        """Start, finish or fix a task: as planned, now, or at any time in the window; perhaps anyway."""
        if found := self._some_task():
            topic, agent, task, intention = found
            running = task.start in intention.happened
            time = self.random.randint(*intention.job.window) // 1000 if self.random.random() < 0.25 else None
            step, subject = "finish" if running else "start", task.name
            if self.random.random() < 0.2:
                step, subject = "fix", task.end if running else task.start
            now = round(self.network.time * 1000) if self.random.random() < 0.3 else None
            anyway = step == "start" and self.random.random() < 0.15
            self.network.order(agent, commands.SetTime(step, topic, subject, self._typed(time), now, anyway))

    def delay(self):
        if found := self._some_task():
            topic, agent, task, _ = found
            self.network.order(
                agent, commands.ReportDelay(topic, task.name, by=self._length(self.random.randint(1, 30)))
            )

    def amend(self):
        if jobs := [
            matter for matter in self._open_jobs() if matter.intention and matter.intention.allocated
        ]:
            matter = self.random.choice(jobs)
            self.network.declare(
                matter.topic, Amend(draw_amendment(self.random, matter.intention), BIDDING_TIME)
            )

    def withdraw(self):
        if jobs := self._open_jobs():
            matter = self.random.choice(jobs)
            agent = self.random.choice(matter.intention.group if matter.intention else self.agents)
            self.network.declare(matter.topic, Withdraw(), agent)

    def cancel(self):
        if jobs := self._open_jobs():
            self.network.declare(self.random.choice(jobs).topic, Cancel())

    def add_commitment(self):
        opens, duration = self._elapsed() + self.random.randint(0, HORIZON), self.random.randint(2, 15)
        closes = opens + duration + self.random.choice((0, 10, 40))
        order = commands.AddCommitment(
            PRIVATE + self.network.token(), self._typed(opens), self._typed(closes), self._length(duration)
        )
        self.network.order(self.random.choice(self.agents), order)

    def drop_commitment(self):
        agent = self.random.choice(self.agents)
        if names := [*self.oracle.commitments[agent]]:
            self.network.order(agent, commands.DropCommitment(self.random.choice(names)))

    def settle(self):
        """Run until nothing is open or unheard. Then all must agree, and hold no time but for their plans."""
        network, matters = self.network, self.oracle.matters
        while not self.is_quiet():
            network.run_until(self.is_quiet)
            network.wait(0.01)
        for process in (one for one in network.members.values() if one.serve != "worker"):
            replica = process.core.replica
            for topic, matter in matters.items():
                member = matter.intention and process.name in matter.intention.group
                if not matter.closed and (member or process.serve == "auctioneer"):
                    view = replica.matters[topic]
                    assert (view.intention, view.status) == (matter.intention, matter.status), process.name
                elif process.name != matter.owner and (matter.closed or process.name not in matter.standby):
                    assert topic not in replica.matters, f"{process.name} still follows {topic}"
            if process.serve == "agent":
                self._check_schedule(process.name, process.core.schedule)

    def _check_schedule(self, name, schedule):
        for topic in schedule.jobs():
            assert not schedule.holds(topic), f"{name} still holds time for {topic}"
        for topic, matter in self.oracle.matters.items():
            booking, intention = schedule.booking(topic), matter.intention
            booked = set(booking.tasks if booking else ())
            own = {task.name for task in intention.tasks_of(name)} if intention else set()
            done = {task for task in own if f"{task}.end" in intention.happened}
            assert (done if matter.closed or name in matter.withdrawn else own) <= booked <= own, (
                f"{name} has {booked} booked in {topic}"
            )
        kept = {entry.name for entry in schedule.agenda(0, 10**9)}
        assert kept >= self.oracle.commitments[name].keys(), f"{name} has lost a commitment"

    def is_decided(self):
        undecided = (matter.open() or matter.repairing or matter.hastening for matter in self._open_jobs())
        return ... not in self.network.answers.values() and not any(undecided)

    def is_quiet(self):
        network, oracle = self.network, self.oracle
        return (
            self.is_decided()
            and network.broker
            and all(
                one.client
                and one.client.connected
                and oracle.heard_by(one) == oracle.owed_to(one)
                and not any(key.startswith("draft ") for key in one.stored)
                for one in network.members.values()
            )
        )

    def _typed(self, seconds):
        return None if seconds is None else self.notation.time(1000 * seconds)

    def _length(self, seconds):
        return f"{seconds}s" if self.notation.timezone else seconds

    def _elapsed(self):
        return int(self.network.time) if self.notation.timezone else 0

    def _job(self, **options):
        random, name = self.random, f"job{int(self.network.token())}"
        opens = max(self._elapsed() + random.randint(-10 * bool(self.notation.timezone), 30), 0)
        options |= {
            "timezone": self.notation.timezone,
            "when_stuck": random.choice(("fail", "hold")),
            "goal": random.choice(("cheapest", "cheapest", "soonest")),
        }
        return draw_job(random, name, opens, tasks=random.choice((1, 2, 2, 3)), **options)

    def _open_jobs(self):
        return [matter for matter in self.oracle.matters.values() if not matter.closed]

    def _some_task(self):
        ahead = [
            (matter.topic, agent, task, matter.intention)
            for matter in self._open_jobs()
            if matter.intention
            for agent, tasks in matter.intention.holders.items()
            for task in tasks
            if task.end not in matter.intention.happened
        ]
        running = [one for one in ahead if one[2].start in one[3].happened]
        return ahead and self.random.choice(running if running and self.random.random() < 0.6 else ahead)


@contextmanager
def watched(group, label):
    """Close the group's log at the end, and add its last declarations to a failure."""
    try:
        yield group
    except Exception as fault:
        lines = (f"{one.position} {one.topic} {one.speaker} {one.kind}" for one in group.oracle.history[-30:])
        fault.add_note("\n".join((label, *lines)))
        raise
    finally:
        group.network.close()
