"""A portfolio's path through a scale, by simulating each policyholder (Toydemir, section 3.3)."""

import numpy as np

from ratewright.distributions.streams import map_blocks, require_trials
from ratewright.no_claim_discount.chain import Portfolio
from ratewright.no_claim_discount.scale import Array

BLOCK_POLICYHOLDERS = 65_536


def simulate_portfolio(
    book: Portfolio, policyholders: int, years: int, trials: int, seed: int, start: Array | None = None
) -> dict[str, Array]:
    """The figures of `Portfolio.project` for the whole portfolio, by trial and year; and `levels`, by year.

    A policyholder keeps one frequency throughout, and reports each accident above the threshold of the
    level held that year. `levels` is the mean number in each, with one more year than the rest.

    >>> from ratewright.no_claim_discount.count_models import Poisson
    >>> from ratewright.no_claim_discount.national import national_scale
    >>> book = Portfolio(national_scale("kenya"), Poisson(0.1).risks())
    >>> simulate_portfolio(book, policyholders=50, years=3, trials=2, seed=1)["premium"][:, 0].tolist()
    [5000.0, 5000.0]
    """
    require_trials(trials)
    scale = book.scale
    first = book.entering if start is None else start
    thresholds = [book.thresholds(year) for year in range(1, years + 1)]
    premiums = book.base_premium * scale.relativities

    def block(random: np.random.Generator, begin: int, end: int) -> tuple[int, dict[str, Array], Array]:
        size, trial = end - begin, np.arange(begin, end) // policyholders - begin // policyholders
        risk, state = np.divmod(
            random.choice(first.size, size, p=first.ravel() / first.sum()), first.shape[1]
        )
        frequency = book.risks.frequencies[risk]
        rows: list[dict[str, np.ndarray]] = []
        held = [np.bincount(state, minlength=len(premiums))]
        for threshold in thresholds:
            accidents = random.poisson(frequency)
            owner = np.repeat(np.arange(size), accidents)
            row: dict[str, np.ndarray] = {"accidents": accidents, "premium": premiums[state]}
            if book.damage:
                amount = book.damage.curve.sample(random, len(owner))
                is_reported = amount > threshold[state[owner]]
                row["damage"] = np.bincount(owner, amount, size)
                row["outgo"] = np.bincount(owner, amount * is_reported, size)
                owner = owner[is_reported]
            claims = np.bincount(owner, minlength=size)
            row |= {"claims": claims, "claimants": claims > 0}
            rows.append({name: np.bincount(trial, values) for name, values in row.items()})
            if scale.counted_twice:
                claims = claims + random.binomial(claims, scale.counted_twice)
            state = scale.moves[state, np.minimum(claims, scale.moves.shape[1] - 1)]
            if book.turnover:
                leaves = random.random(size) < book.turnover
                state[leaves] = scale.entry
                frequency[leaves] = random.choice(book.risks.frequencies, leaves.sum(), p=book.risks.shares)
            held.append(np.bincount(state, minlength=len(premiums)))
        sums = {name: np.column_stack([row[name] for row in rows]) for name in rows[0]}
        return begin // policyholders, sums, np.array(held, float)

    found: dict[str, Array] = {}
    levels = np.zeros((years + 1, len(scale.levels)))
    blocks = map_blocks(block, trials * policyholders, seed, "no_claim_discount", block=BLOCK_POLICYHOLDERS)
    for at, sums, held in blocks:
        levels += scale.by_level(held) / trials
        for name, values in sums.items():
            found.setdefault(name, np.zeros((trials, years)))[at : at + len(values)] += values
    return found | {"levels": levels}
