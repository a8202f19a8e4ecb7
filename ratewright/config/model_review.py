"""`[model_review]` and `[fairness]`: the evidence that a reviewer of the class rates asks for."""

from ratewright.config.base import Section, option, required

_MOST_COLUMNS = 30


class _Variable(Section):
    """One rating factor, in the actuary's words."""

    description: str = option("", "What it is, and where it comes from.")
    rationale: str = option("", "Why it bears on the risk.")


class _ModelReview(Section):
    """Switches on the model review: the variables, the holdout by level, collinearity, and who moves most."""

    variables: dict[str, _Variable] = option({}, "Factor = its entry in the dictionary.")
    dropped: dict[str, str] = option({}, "A variable that was tried = why it was dropped.")
    columns: list[str] = option(
        [],
        "Columns of the policy extract that are not in the model, to test on the holdout.",
        max_length=_MOST_COLUMNS,
    )


class _Fairness(Section):
    """Measures the rates against columns that are not rated on. It claims no compliance."""

    columns: list[str] = required(
        "Columns of the policy extract, or forbidden factors, that give the groups.",
        min_length=1,
        max_length=_MOST_COLUMNS,
    )
