"""When a worker publishes, on a simulated clock."""

from dataclasses import replace
from threading import Event

import pytest

from core.store import worker
from core.store.messages import Job
from core.store.packing import pack_request
from tests.store.support import SHORT


class Simulated:
    """A search whose batches take 10 ms, and whose front takes `cost` seconds to make."""

    def __init__(self, front, cost, feasible_from=0.0):
        self.now, self.evaluations, self.spent_publishing = 0.0, 0, 0.0
        self._front, self._cost, self._feasible_from = front, cost, feasible_from
        self.fronts, self.reports = [], 0

    def front(self, checked):
        designs = self._front.designs[:1] if self.now >= self._feasible_from else ()
        self.now += self._cost
        self.spent_publishing += self._cost
        return replace(self._front, designs=designs)

    def run(self, seconds):
        publish = worker.Publisher(self._receive, lambda: self.now)
        while self.now < seconds:
            self.now += 0.01
            publish(self)
        return self

    def _receive(self, progress):
        self.reports += 1
        if progress.front:
            self.fronts.append((self.now, progress.front.designs))


@pytest.mark.parametrize("cost", [0.001, 0.05, 2.0])
def test_the_first_design_goes_at_once_and_the_rest_take_a_tenth_of_the_time(front, cost):
    search = Simulated(front, cost).run(100)
    assert search.fronts[0] == (pytest.approx(0.01 + cost), 1)
    assert search.spent_publishing <= 10 + cost
    assert 5 <= len(search.fronts) <= 340 and 350 <= search.reports <= 700


def test_near_misses_are_shown_only_when_no_design_comes(front):
    when, designs = Simulated(front, 0.001, feasible_from=0.5).run(1).fronts[0]
    assert designs == 1 and when < 0.55
    when, designs = Simulated(front, 0.001, feasible_from=99).run(3).fronts[0]
    assert designs == 0 and 2 <= when < 2.1


@pytest.mark.parametrize(
    ("fault", "words"), [(MemoryError(), "out of memory"), (KeyError("x"), "KeyError")]
)
def test_a_fault_in_the_search_becomes_a_message(plant, fault, words, caplog):
    def report(_):
        raise fault

    job = Job("id", pack_request(plant, SHORT), None, 200, ())
    outcome = worker.carry_out(job, Event(), report, 1)
    assert outcome.status == "failed" and words in outcome.message and caplog.records


def test_a_costly_first_look_that_finds_nothing_does_not_hold_back_the_first_points(front):
    when, designs = Simulated(front, 0.3, feasible_from=0.2).run(5).fronts[0]
    assert designs == 1 and when < 1.2
