"""Caps a loss that has several components."""

import numpy as np
import pandas as pd


def cap_components(losses: pd.DataFrame) -> pd.DataFrame:
    """Add `capped_paid` and `capped_case` to rows of `loss`, `cap`, `paid` and `case_reserve`.

    Rows with one `loss` are its components, such as indemnity and medical. Payments fill the cap
    first and reserves what is left, each shared pro rata (Daley, 2.5.2).

    >>> parts = pd.DataFrame({"loss": 1, "cap": 100.0, "paid": [10.0, 30.0], "case_reserve": [50.0, 150.0]})
    >>> cap_components(parts)["capped_case"].tolist()
    [15.0, 45.0]
    """
    paid, case = (
        losses.groupby("loss")[column].transform("sum").to_numpy() for column in ("paid", "case_reserve")
    )
    capped_paid = np.minimum(paid, losses["cap"].to_numpy())
    capped_case = np.minimum(paid + case, losses["cap"].to_numpy()) - capped_paid
    paid_share, case_share = (
        np.divide(capped, whole, out=np.ones(len(losses)), where=whole != 0)
        for capped, whole in ((capped_paid, paid), (capped_case, case))
    )
    return losses.assign(
        capped_paid=losses["paid"] * paid_share, capped_case=losses["case_reserve"] * case_share
    )
