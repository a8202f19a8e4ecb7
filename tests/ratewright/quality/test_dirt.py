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


@pytest.mark.parametrize(
    ("shape", "name"),
    [(shape, name) for shape in SHAPES for name, kind in KINDS.items() if shape in kind.shapes],
)
def test_dirt_is_undone_or_named(clean, tmp_path, shape, name):
    assert outcome(name, *clean(shape), tmp_path, SEED) in ("right", "named")
