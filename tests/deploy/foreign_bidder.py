"""An agent written from docs/protocol.md and docs/declarations.md, with pyzmq and msgpack alone.

    python foreign_bidder.py KEY_FOLDER ROLE AMOUNT FREE_FROM FREE_UNTIL

It offers a role of one task within its free time, to one auction at a time. Once it has won, it does the
task and leaves. It keeps no state, so it is no model of recovery from a crash.
"""

import json
import os
import sys
import time
from pathlib import Path

import msgpack
import zmq
from zmq.utils import z85


class Session:
    def __init__(self, context, keys):
        self.context, self.token, self.socket = context, os.urandom(16), None
        self.invitation = json.loads((keys / "invitation.json").read_text())
        self.secret = bytes.fromhex((keys / "member.key").read_text())
        self.cursor, self.frames = b"", 0
        self.connect()

    def connect(self):
        if self.socket:
            self.socket.close()
        self.socket = socket = self.context.socket(zmq.DEALER)
        socket.routing_id, socket.linger = b"r" + os.urandom(16), 0
        socket.curve_serverkey = bytes.fromhex(self.invitation["broker_key"])
        socket.curve_secretkey = self.secret
        socket.curve_publickey = zmq.curve_public(z85.encode(self.secret))
        socket.connect(self.invitation["address"])
        hello = {"type": "hello", "version": 1, "serve": "agent", "token": self.token, "silence": 120}
        while True:
            self.send(hello | {"cursor": self.cursor})
            if (frame := self.receive()) and frame["type"] == "welcome":
                self.name = frame["name"]
                return

    def send(self, frame):
        self.socket.send(msgpack.packb(frame))

    def receive(self):
        frame = msgpack.unpackb(self.socket.recv()) if self.socket.poll(1000) else None
        if frame and frame["type"] == "refused" and not frame["retry"]:
            sys.exit(frame["reason"])
        return frame

    def exchange(self, request, is_reply):
        self.send(request)
        pinged = time.monotonic()
        while not ((frame := self.receive() or {"type": None})["type"] and is_reply(frame)):
            if frame["type"] == "probe" or time.monotonic() >= pinged + 1:
                self.send({"type": "ping", "probe": frame["number"] if frame["type"] == "probe" else 0})
                pinged = time.monotonic()
            elif frame["type"] == "refused":
                if frame["condition"] == "no-session":
                    self.connect()
                self.send(request)
        return frame

    def declarations(self):
        while True:
            pull = {"type": "pull", "cursor": self.cursor, "wait": True}
            page = self.exchange(
                pull, lambda frame: frame["type"] == "page" and frame["after"] == self.cursor
            )
            yield from page["declarations"]
            self.cursor = page["cursor"]

    def declare(self, topic, kind, **body):
        self.frames += 1
        draft = {"request": os.urandom(8).hex(), "topic": topic, "kind": kind, "body": body}
        frame = {"type": "declare", "id": self.frames, "drafts": [draft]}
        reply = self.exchange(frame, lambda frame: frame["type"] == "answers" and frame["id"] == self.frames)
        if reply["answers"][0]["position"] is None:
            sys.exit(f"{kind} was refused: {reply['answers'][0]}")


def earliest_times(plan):
    """One solution of constraints `target - source <= bound`, by Bellman and Ford."""
    times = {"": 0}
    for _ in range(2 * len(plan)):
        for source, target, bound in plan:
            if target in times and (source not in times or times[source] < times[target] - bound):
                times[source] = times[target] - bound
    return times


def serve(session, role, amount, free_from, free_until):
    tasks, rounds, held_for = {}, {}, None
    for declaration in session.declarations():
        topic, kind, body = declaration["topic"], declaration["kind"], declaration["body"]
        if kind == "invoke" and session.name in body["group"]:
            held_for = held_for or topic
            for recipe in body["intention"]["job"]["recipes"]:
                if recipe["name"] not in body["lots"]:
                    continue
                lot = {"auction": body["auction"], "recipe": recipe["name"]}
                own = [task["name"] for task in recipe["tasks"] if task["role"] == role]
                tasks[topic, recipe["name"]], rounds[topic, recipe["name"]] = own, 1
                if len(own) == 1 and held_for == topic:
                    times = [[f"{own[0]}.start", "", -free_from], ["", f"{own[0]}.end", free_until]]
                    offer = {"roles": [role], "amount": amount, "alternatives": [times]}
                    session.declare(topic, "bid", **lot, offers=[offer])
                session.declare(topic, "finished-bidding", **lot)
        elif kind == "ask":
            rounds[topic, body["recipe"]] += 1
            lot = {"auction": body["auction"], "recipe": body["recipe"]}
            session.declare(topic, "finished-bidding", **lot, round=rounds[topic, body["recipe"]])
        elif kind in ("announce", "expire", "cancel") and topic == held_for:
            held_for, award = None, body.get("award")
            if award and session.name in award["plans"]["plans"]:
                [task] = tasks[topic, award["recipe"]]
                times = earliest_times(award["plans"]["plans"][session.name])
                session.declare(topic, "start", task=task, time=times[f"{task}.start"])
                session.declare(topic, "finish", task=task, time=times[f"{task}.end"])
                return


if __name__ == "__main__":
    with zmq.Context() as context:
        session = Session(context, Path(sys.argv[1]))
        try:
            serve(session, sys.argv[2], *map(int, sys.argv[3:]))
        finally:
            session.socket.close()
