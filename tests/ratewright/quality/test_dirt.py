"""Each kind of ordinary dirt on clean books of each shape: the clean indication, or a message with the cause."""

from functools import cache

import pytest

from tests.books import SHAPES, simulate
from tests.dirt import KINDS, outcome

POLICIES, SEED = 200, 0


@pytest.fixture(scope="module")
def clean(tmp_path_factory):
    @cache
    def of_shape(shape):
        book = simulate(shape, POLICIES, SEED)
        return book, book.run(tmp_path_factory.mktemp(shape))

    return of_shape


@pytest.mark.parametrize("shape", SHAPES)
def test_a_clean_book_draws_no_warning(clean, shape):
    results = clean(shape)[1]
    assert (results["quarter"], results["warnings"]) == ("2023Q4", [])


def pairs():
    """Each kind on two of its shapes, taken in turn. benchmarks/dirt.py tries every pair."""
    for number, (name, kind) in enumerate(KINDS.items()):
        shapes = [shape for shape in SHAPES if shape in kind.shapes]
        first, second = (shapes[(number + step) % len(shapes)] for step in (0, len(shapes) // 2))
        yield first, name
        yield from [pytest.param(second, name, marks=pytest.mark.long)] * (second != first)


@pytest.mark.parametrize(("shape", "name"), list(pairs()))
def test_dirt_is_undone_or_named(clean, tmp_path, shape, name):
    assert outcome(name, *clean(shape), tmp_path, SEED) in ("right", "named")
