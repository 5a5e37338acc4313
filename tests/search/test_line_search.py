import pytest
from hypothesis import given
from hypothesis import strategies as st

from roadtoll.search.line_search import PriceRange, best_price

WIDE = PriceRange(1e-4, 100)


@given(st.floats(0.05, 20), st.floats(0.2, 5))
def test_the_vertex_of_a_parabola_is_found_from_any_start(best, start):
    price, _ = best_price(lambda p: (0, (p - best) ** 2), WIDE, [start], 12, {0.0: (0, best**2)})
    assert price == pytest.approx(best, rel=0.02)


@given(st.floats(0.05, 20))
def test_revenue_is_followed_to_the_edge_of_its_cliff(cliff):
    price, _ = best_price(
        lambda p: (0, -p * (p < cliff)), WIDE, [1.0], 24, {0.0: (0, 0)}, cliffs=True
    )
    assert 0.97 * cliff < price < cliff


def test_a_price_that_changes_nothing_is_raised_until_it_does():
    assert best_price(lambda p: (0, -(p > 30)), WIDE, [1.0], 6, {0.0: (0, 0)})[1] == (0, -1)


def test_steps_bounds_and_constraints_hold_and_no_price_is_tried_twice():
    tried = []

    def rank_at(price):
        tried.append(price)
        return max(price - 2.6, 0), -price

    assert best_price(rank_at, PriceRange(1, 4, 0.5), [0.2], 50) == (2.5, (0, -2.5))
    assert len(tried) == len(set(tried))
    assert set(tried) <= {1, 1.5, 2, 2.5, 3, 3.5, 4}
