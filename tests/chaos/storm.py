"""The faults, and the stream of facts that goes on through them."""

import signal
import time
from itertools import count, cycle, islice
from random import Random

from tests.chaos import market
from tests.chaos.fleet import SIZES
from tests.chaos.foreign import CODECS, GARBAGE, Foreigner
from tests.chaos.worker import ALONE, POINTS, trap_file
from tests.support.kafka import SERVICES, until

SESSION_SECONDS = 3
BUSY_SERVICES = ("intake", "outage", "transmission", "ledger")
"""Those that every round of corrections makes publish something."""
SHARDED_SERVICES = ("intake", "outage")


class Storm:
    """The seed fixes the facts and the faults. Their timing is the machine's."""

    def __init__(self, deployment, fleet, seed, facts):
        self.deployment, self.fleet = deployment, fleet
        self.sent = []
        self.foreigner = Foreigner(deployment, Random(f"{seed} keys"))
        self._unsent = iter(facts)
        self._total = len(facts)
        self._choices, self._values = Random(f"{seed} faults"), Random(f"{seed} facts")
        self._revisions = count(1)
        lone = [(service, point) for service in SHARDED_SERVICES for point in POINTS]
        self._lone = cycle(Random(f"{seed} lone").sample(lone, len(lone)))

    def faults(self):
        """One of each kind, by name."""
        kinds = {
            "kill a worker": self.kill,
            "freeze a worker": self.freeze,
            "kill a lone worker": self.kill_alone,
            "freeze a lone worker": self.freeze_alone,
            "add a worker": self.add,
            "remove a worker": self.remove,
            "restart the broker": self.restart_broker,
            "kill Redis": self.restart_redis,
            "abort a transaction": self.abort,
            "send unkeyed and compressed records": self.compress,
            "send tombstones and garbage": self.litter,
        }
        for point in POINTS:
            kinds[f"kill {point}"] = lambda point=point: self.kill_at(point)
            kinds[f"freeze {point}"] = lambda point=point: self.freeze_at(point)
        return kinds

    def blow(self, faults, without, deadline, say):
        """Each kind comes once, in a seeded order, before any comes again."""
        self._send(market.opening())
        kinds = {name: fault for name, fault in self.faults().items() if name not in without}
        names = []
        while len(names) < faults:
            names += self._choices.sample(list(kinds), len(kinds))
        for number, name in enumerate(names[:faults], start=1):
            assert time.monotonic() < deadline, f"out of time after {number - 1} faults"
            self._send(list(islice(self._unsent, self._total // faults + 1)))
            self._correct()
            say(f"{number:3} {name} {kinds[name]() or ''}")
            self.fleet.check_alive()
            self.fleet.fill()

    def abate(self):
        """Returns once the servers are whole again. Single ones already are."""

    def kill(self):
        victim = self._any_worker()
        self.fleet.kill(victim)
        return f"({victim.service})"

    def kill_at(self, point):
        victim = self._trap(point, signal.SIGKILL)
        self.fleet.kill(victim)
        return f"({victim.service})"

    def freeze(self):
        victim = self._any_worker()
        victim.signal(signal.SIGSTOP)
        return self._wake_later(victim)

    def freeze_at(self, point):
        return self._wake_later(self._trap(point, signal.SIGSTOP))

    def kill_alone(self):
        victim, point = self._trap_alone(signal.SIGKILL)
        self.fleet.kill(victim)
        return f"{point} ({victim.service})"

    def freeze_alone(self):
        """It wakes with its service's transactional id, to find each shard under its own."""
        victim, point = self._trap_alone(signal.SIGSTOP)
        for _ in range(2):
            self.fleet.add(victim.service)
        return f"{point} {self._wake_later(victim)}"

    def add(self):
        service = self._choices.choice(SERVICES)
        if len(self.fleet.of(service)) > SIZES[service]:
            self._retire(self.fleet.of(service)[0])
        self.fleet.add(service)
        return f"({service})"

    def remove(self):
        victim = self._any_worker()
        self._retire(victim)
        return f"({victim.service})"

    def restart_broker(self):
        number = self._choices.choice([signal.SIGTERM, signal.SIGKILL])
        self.deployment.kafka.stop(number)
        self.deployment.kafka.start()
        return f"({number.name})"

    def restart_redis(self):
        self.deployment.redis.stop(signal.SIGKILL)
        self._correct()
        time.sleep(self._choices.random())
        self.deployment.redis.start()

    def abort(self):
        committed = self._corrections()
        self.foreigner.transact([market.poison()], committed)
        self.sent += committed

    def compress(self):
        for codec in CODECS:
            facts = self._corrections()
            self.foreigner.send(facts, codec, keyed=codec in CODECS[:2])
            self.sent += facts

    def litter(self):
        self.foreigner.send_bad([None, *GARBAGE])

    def _any_worker(self):
        workers = self.fleet.of(self._choices.choice(SERVICES))
        return workers[int(self._choices.random() * len(workers))]

    def _retire(self, *processes):
        # Before it serves its probes, it may not have set its signal handlers either.
        until(lambda: all(self.fleet.probe(p, "/healthz") for p in processes), "a worker to start")
        self.fleet.retire(*processes)

    def _trap_alone(self, number):
        """Leave one worker with all of a service's shards, and trap it."""
        service, point = next(self._lone)
        self._retire(*self.fleet.of(service)[1:])
        return self._trap(point + ALONE, number, service), point

    def _trap(self, point, number, service=None):
        """Keep the facts coming until a worker walks into it. Returns that worker."""
        trap = trap_file(self.fleet.folder, service or self._choices.choice(BUSY_SERVICES), point)
        (draft := trap.with_name("draft")).write_text(str(int(number)))
        draft.rename(trap)

        def sprung():
            try:
                self.fleet.check_alive()
            except AssertionError:
                # The worker that took the trap is meant to die. `blow` checks the others.
                if trap.exists():
                    raise
            if trap.exists():
                self._correct()
                time.sleep(0.3)
            return next(trap.parent.glob(f"{trap.name}.*"), None)

        found = until(sprung, f"a worker to reach {trap.name}")
        found.unlink()
        return self.fleet.with_pid(int(found.suffix[1:]))

    def _wake_later(self, victim):
        """Past its session, so that it wakes to find its shards taken and moved on."""
        for _ in range(SESSION_SECONDS + 2):
            self._correct()
            time.sleep(1)
        victim.signal(signal.SIGCONT)
        return f"({victim.service})"

    def _corrections(self):
        return market.corrections(self._values, next(self._revisions))

    def _correct(self):
        self._send(self._corrections())

    def _send(self, facts):
        self.deployment.send(*facts)
        self.sent += facts
