"""Leases never add up to more than the budget."""

from contextlib import ExitStack
from dataclasses import replace
from random import Random

import numpy as np
import pytest

from streamsort import BudgetExceeded
from streamsort.engine import Engine
from streamsort.engine.operators.tables import fits_in_memory
from streamsort.engine.resources.account import LEAST_SHARE, Account
from streamsort.engine.resources.memory import BUFFER_BYTES, RUNTIME_BYTES
from streamsort.engine.resources.pool import Pool

BUDGET = 512_000_000


def shuffled(engine, count=600_000):
    return engine.flow([{"k": np.random.default_rng(0).permutation(count)}]).store()


def test_no_order_of_requests_overdraws_the_account():
    random, refused = Random(0), 0
    for _ in range(40):
        account, held, aside = Account(BUDGET), [], 0
        for _ in range(30):
            size, choice = random.randrange(1, 150_000_000), random.random()
            try:
                if choice < 0.3 and held:
                    held.pop(random.randrange(len(held)))[0].close()
                elif choice < 0.4:
                    before = account.share
                    account.set_aside("a list", size // 10)
                    aside += before - account.share
                else:
                    most, least = random.choice([(None, 0), (size, 0), (size, size), (None, size)])
                    stack = ExitStack()
                    given = stack.enter_context(account.lease("a table", most, least)).size
                    assert least <= given <= (most or BUDGET)
                    held.append((stack, given))
            except BudgetExceeded:
                refused += 1
            assert RUNTIME_BYTES + BUFFER_BYTES + aside + sum(size for _, size in held) <= BUDGET
        for stack, _ in held:
            stack.close()
        assert account.free() == account.share >= LEAST_SHARE
    assert refused > 100


def test_threads_that_race_for_leases_do_not_overdraw_it(engine):
    account, third = engine.memory, engine.memory.share // 3

    def leased(_):
        try:
            with account.lease("a table", 2 * third, 2 * third):
                return sum(lease.size for lease in account.leases)
        except BudgetExceeded:
            return 0

    assert max(Pool(8, Account(BUDGET)).map(leased, range(300))) == 2 * third


def test_a_table_is_refused_while_a_sort_has_the_memory(engine):
    ordered = engine.read(engine.sort(shuffled(engine)))
    next(ordered)
    with pytest.raises(BudgetExceeded, match="Read a sort to its end"), ExitStack() as s:
        s.enter_context(engine.memory.lease("a table"))
    assert sum(map(len, ordered)) > 0
    assert engine.memory.free() == engine.memory.share


@pytest.mark.parametrize("most_table_bytes", [1000, 10**12])
def test_a_sort_is_refused_while_a_table_has_the_memory(engine, use_sizes, most_table_bytes):
    use_sizes(most_table_bytes=most_table_bytes)
    with engine.memory.lease("a table"), pytest.raises(BudgetExceeded, match="room for a sort"):
        engine.flow(shuffled(engine)).sort("k").to_arrow()


@pytest.mark.parametrize(("share_taken", "is_held"), [(0.8, True), (0.95, False)])
def test_a_joined_table_leaves_room_for_the_batches_it_widens(engine, share_taken, is_held):
    table = replace(shuffled(engine, 1), records=0, size=int(share_taken * engine.memory.share))
    assert fits_in_memory(engine, table) == is_held


def test_a_flow_that_is_given_up_returns_its_lease(engine):
    keys = shuffled(engine)
    table = engine.flow(keys).sort("k").store()
    for flow in (engine.flow(keys).sort("k"), engine.flow(keys).join(table, "k")):
        assert flow.first()
        assert engine.memory.leases == []


@pytest.mark.parametrize("threads", [1, 8, 1024])
@pytest.mark.parametrize("wanted", [100_000_000, 900_000_000])
def test_the_budget_that_a_refusal_suggests_is_enough(tmp_path, threads, wanted):
    with Engine(tmp_path, memory="300MB", threads=threads) as engine:
        engine.reserve(1_000_000)
        budget = engine.memory.budget_for(wanted)
    with Engine(tmp_path, memory=budget, threads=threads) as engine:
        engine.reserve(1_000_000)
        assert wanted <= engine.memory.free() < 1.4 * wanted
