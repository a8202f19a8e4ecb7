"""Who gets the largest rises and falls."""

from typing import Any

import numpy as np
import pandas as pd

from ratewright.classification.design import Array

_CLASSES = 10
_SHARE = 0.05


def _movers(risks: pd.DataFrame, current: Array, proposed: Array) -> dict[str, Any]:
    """For the `highest` and the `lowest` changes: their classes, and the levels that mark the furthest 5%."""
    is_rated = current > 0
    risks, current, proposed = risks[is_rated], current[is_rated], proposed[is_rated]
    amounts = pd.DataFrame({"risks": 1, "current_premium": current, "proposed_premium": proposed})
    classes = amounts.groupby([levels.array for _, levels in risks.items()], observed=True).sum()
    classes["change"] = classes["proposed_premium"] / classes["current_premium"] - 1
    changes, found = np.round(proposed / current - 1, 9), {}
    for end, sign in (("highest", 1), ("lowest", -1)):
        furthest = classes.iloc[
            np.argsort(-sign * classes["change"].round(9).to_numpy(), kind="stable")[:_CLASSES]
        ]
        is_among = sign * changes >= np.quantile(sign * changes, 1 - _SHARE, method="higher")
        marks = []
        for factor, levels in risks.items():
            among, overall = (
                own.value_counts(normalize=True, sort=False) for own in (levels[is_among], levels)
            )
            level = (among - overall).idxmax()
            marks.append(
                {"factor": factor, "level": level, "share": among[level], "share_of_book": overall[level]}
            )
        found[end] = {
            "risks": int(is_among.sum()),
            "change": proposed[is_among].sum() / current[is_among].sum() - 1,
            "levels": sorted(marks, key=lambda row: row["share_of_book"] - row["share"]),
            "classes": [
                {"levels": dict(zip(risks, key if isinstance(key, tuple) else [key], strict=True))} | row
                for key, row in furthest.to_dict("index").items()
            ],
        }
    return found
