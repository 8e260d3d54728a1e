"""What must hold on every route, on seeded books. TAILFOLIO_SEEDS=start:stop runs other seeds."""

import functools
import math

import numpy as np
import pytest

from tests.support.random_books import random_book
from tests.support.solvers import WAYS, seeds, solve

pytestmark = [
    pytest.mark.filterwarnings("ignore::tailfolio.TailfolioWarning"),
    pytest.mark.parametrize("way", WAYS),
]

# The error of the plain model's own solver, on returns of order one.
PLAIN_ERROR = 1e-7


def least(book, way):
    """The library's optimum, in the plain model's units."""
    return solve(book.problem(), way).objective / (book.unit * book.money)


def same(objective):
    return pytest.approx(objective, rel=2e-6, abs=PLAIN_ERROR)


def small_book(seed, test):
    """Each test has books of its own."""
    return random_book([seed, test], most_assets=12)


@functools.lru_cache(maxsize=1)
def book_and_optimum(seed):
    book = random_book(seed)
    return book, book.optimum()


@pytest.mark.parametrize("seed", seeds(14))
def test_the_optimum_is_that_of_the_plain_model(seed, way):
    book, optimum = book_and_optimum(seed)
    allocation = solve(book.problem(), way)
    assert allocation.objective / (book.unit * book.money) == same(optimum)
    weights = allocation.weights.to_numpy() / book.money
    assert weights.sum() == pytest.approx(book.limits["budget"][0], abs=2e-8)
    assert (book["floor"] - 1e-12 <= weights).all()
    assert (weights <= book["cap"] + 1e-12).all()


@pytest.mark.parametrize("seed", seeds(4))
def test_the_objective_less_the_gap_is_a_bound(seed, way):
    """At a loose tolerance, where a route may stop well short of the optimum."""
    book = small_book(seed, 1)
    allocation = solve(book.problem(), way, tolerance=1e-2)
    objective, optimum = allocation.objective / (book.unit * book.money), book.optimum()
    # The gap of an objective near zero is a share of a thousandth of its usual size.
    usual = max(np.abs(book.returns).max(), 1) ** 2
    assert 0 <= allocation.gap <= 1e-2
    assert objective - allocation.gap * max(abs(objective), usual / 1000) <= optimum + PLAIN_ERROR
    assert optimum <= objective + PLAIN_ERROR


@pytest.mark.parametrize("seed", seeds(2))
def test_order_and_splitting_change_nothing(seed, way):
    book, rng = small_book(seed, 2), np.random.default_rng(seed)
    returns, chances, expected = book.returns, book.probabilities, same(least(book, way))
    columns, rows = rng.permutation(len(book.assets)), rng.permutation(len(returns))
    by_columns = book.but(returns=returns[:, columns], assets=book.assets.iloc[columns])
    assert least(by_columns, way) == expected
    assert least(book.but(returns=returns[rows], probabilities=chances[rows]), way) == expected
    worst = np.argmin(returns.sum(axis=1))
    halved = np.append(chances, chances[worst] / 2)
    halved[worst] /= 2
    split = book.but(returns=np.vstack([returns, returns[worst]]), probabilities=halved)
    assert least(split, way) == expected


@pytest.mark.parametrize("seed", seeds(2))
def test_the_optimum_scales_with_the_unit_of_money(seed, way):
    book = small_book(seed, 3)
    expected = same(least(book.but(unit=0.01, money=1), way))
    assert least(book.but(unit=0.01, money=2.5e8), way) == expected
    assert least(book.but(unit=3e5, money=1), way) == expected


@pytest.mark.parametrize("seed", seeds(2))
def test_a_tighter_limit_is_never_better(seed, way):
    book = small_book(seed, 4)
    tight = least(book, way)
    for name, (lower, upper) in book.limits.items():
        looser = book.but(limits=book.limits | {name: (lower, upper + 0.05)})
        assert least(looser, way) <= tight + 2e-6 * abs(tight) + PLAIN_ERROR, name
    higher_caps = book.but(assets=book.assets.assign(cap=book["cap"] + 0.05))
    assert least(higher_caps, way) <= tight + 2e-6 * abs(tight) + PLAIN_ERROR


@functools.lru_cache(maxsize=1)
def book_and_slopes(seed, nudge=1e-3):
    """For each limit, the plain optimum's slopes as that limit is moved down and up."""
    book = small_book(seed, 5)
    optimum, slopes = book.optimum(), {}
    for name, limits in book.limits.items():
        moved = [book.but(limits=book.limits | {name: np.add(limits, x)}) for x in (-nudge, nudge)]
        down, up = (each.optimum() for each in moved)
        slopes[name] = (optimum - down) / nudge, (up - optimum) / nudge
    return book, slopes


@pytest.mark.parametrize("seed", seeds(4))
def test_a_shadow_price_lies_between_the_one_sided_differences(seed, way):
    book, slopes = book_and_slopes(seed)
    prices = solve(book.problem(), way).constraints["shadow_price"]
    for name, (down, up) in slopes.items():
        price = prices[name] * book.scale(name) / (book.unit * book.money)
        assert math.isfinite(price), name
        assert down - 2e-4 <= price <= up + 2e-4, name
