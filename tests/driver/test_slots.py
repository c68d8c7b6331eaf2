import asyncio
from collections import Counter
from functools import wraps

from limen.driver.slots import Slots
from limen.executors.resources import needs_of
from limen.study import Execution
from limen_workers.messages import Node

ONE = {"CPU": 1.0}


def in_loop(test):
    @wraps(test)
    def wrapped():
        async def call():
            test()

        asyncio.run(call())

    return wrapped


class Cluster:
    """Starts granted runs in the order granted, as far as they fit, as Ray would."""

    def __init__(self, **resources):
        self.slots, self.resources = Slots(), resources
        self.slots.set_nodes([Node("id", "address", "host", resources)])
        self.waiting, self.sent, self.running = [], [], []

    def request(self, study, count, needs=ONE):
        self.waiting += [self.slots.request(study, needs) for _ in range(count)]
        self.settle()

    def finish_oldest(self):
        self.slots.release(self.running.pop(0))
        self.settle()

    def settle(self):
        self.sent += [ticket for ticket in self.waiting if ticket.granted.done()]
        self.waiting = [ticket for ticket in self.waiting if not ticket.granted.done()]
        if ticket := next(filter(self.fits, self.sent), None):
            self.sent.remove(ticket)
            self.running.append(ticket)
            self.slots.mark_started(ticket)
            self.settle()

    def fits(self, ticket):
        used = sum((Counter(other.needs) for other in self.running), Counter(ticket.needs))
        return all(amount <= self.resources.get(name, 0) for name, amount in used.items())

    def shares(self):
        return Counter(ticket.study for ticket in self.running)


@in_loop
def test_the_cluster_is_filled_and_one_task_more_waits_in_ray():
    cluster = Cluster(CPU=4)
    cluster.request("a", 100)
    assert (len(cluster.running), len(cluster.sent), cluster.slots.busy_cpus) == (4, 1, 4)


@in_loop
def test_a_late_small_study_gets_its_half():
    cluster = Cluster(CPU=8)
    cluster.request("large", 1000)
    cluster.request("small", 20)
    for _ in range(8):
        cluster.finish_oldest()
    # The task that is sent ahead was chosen before the last slot came free.
    assert cluster.shares()["small"] in (4, 5)


@in_loop
def test_more_studies_than_slots_take_turns():
    cluster = Cluster(CPU=1)
    for study in "abcde":
        cluster.request(study, 50)
    turns = Counter()
    for _ in range(52):
        turns += cluster.shares()
        cluster.finish_oldest()
    assert min(turns[study] for study in "abcde") >= 10


@in_loop
def test_narrow_runs_do_not_starve_a_wide_one():
    cluster = Cluster(CPU=4)
    cluster.request("narrow", 1000)
    cluster.request("wide", 1, {"CPU": 4.0})
    for _ in range(5):
        cluster.finish_oldest()
    assert cluster.shares() == {"wide": 1}


@in_loop
def test_a_study_that_waits_for_a_licence_holds_up_no_other():
    cluster = Cluster(CPU=4, licence=1)
    cluster.request("licensed", 10, {"CPU": 1.0, "licence": 1.0})
    cluster.request("free", 10)
    assert cluster.shares() == {"licensed": 1, "free": 3}


@in_loop
def test_a_run_that_fits_no_node_says_why_and_an_autoscaler_can_see_them_all():
    cluster = Cluster(CPU=2)
    needs = needs_of(Execution(gpus=1))
    cluster.request("gpu", 10, needs)
    cluster.request("cpu", 2)
    assert (cluster.shares(), len(cluster.sent)) == ({"cpu": 2}, 1)
    assert cluster.slots.demand.count(needs) == 10
    assert cluster.slots.shortage(needs) == "a run needs 1 GPU, and no node has more than 0"
    cluster.slots.set_nodes([Node("a", "", "", {"CPU": 2}), Node("b", "", "", {"GPU": 1})])
    assert "no node has all of" in cluster.slots.shortage(needs)


@in_loop
def test_runs_that_ask_for_no_cpu_are_still_bounded():
    cluster = Cluster(CPU=1)
    cluster.request("a", 100, needs_of(Execution(cpus=0)))
    assert len(cluster.running) == 16


@in_loop
def test_a_cheap_level_does_not_wait_for_the_licence_of_the_full_one():
    cluster = Cluster(CPU=4.0, licence=1.0)
    cluster.request("a", 5, {"CPU": 1.0, "licence": 1.0})
    cluster.waiting += [cluster.slots.request("a", ONE, "coarse") for _ in range(5)]
    cluster.settle()
    assert Counter(ticket.level for ticket in cluster.running) == {"full": 1, "coarse": 3}


@in_loop
def test_cheap_runs_take_what_wide_ones_leave_over_and_no_more():
    cluster = Cluster(CPU=8.0)
    cluster.request("a", 9, {"CPU": 3.0})
    cluster.waiting += [cluster.slots.request("a", ONE, "coarse") for _ in range(20)]
    for _ in range(4):
        cluster.settle()
        assert Counter(ticket.level for ticket in cluster.running) == {"full": 2, "coarse": 2}
        cluster.finish_oldest()
