"""The exhibit of the credibility standard and the complement, where either takes more than one step."""

from collections.abc import Iterator

from ratewright.exhibits.model import Exhibit, Line, Results, _numbered, reasons

ORDER = 54
NEEDS = "indication"


def exhibits(results: Results) -> Iterator[Exhibit]:
    found = results["indication"]
    if not found.keys() & {
        "quantile",
        "severity_cv",
        "indicated_credibility",
        "last_indication",
        "complement_loss_trend",
    }:
        return
    of, standard = found.get, "[{z} / {tolerance}] ^ 2" if "quantile" in found else ""
    lines = {
        "chance": Line("Probability", of("probability"), "percent"),
        "z": Line("Its normal quantile", of("quantile"), "factor"),
        "tolerance": Line("Tolerance", of("tolerance"), "percent"),
        "counts": Line("Standard for frequency", of("frequency_standard"), "amount", standard),
        "cv": Line("Coefficient of variation of a claim", of("severity_cv"), "factor"),
        "full": Line(
            "Claims for full credibility",
            found["full_standard"],
            "amount",
            "{counts} × [1 + {cv} ^ 2]" if "severity_cv" in found else standard,
        ),
        "claims": Line("Claims", found["claims"], "amount"),
        "indicated": Line(
            "Indicated credibility", of("indicated_credibility"), "percent", "√[{claims} / {full}], at most 1"
        ),
        "weight": Line(
            "Credibility",
            found["credibility"],
            "percent",
            "selected"
            if "indicated_credibility" in found or found["claims"] is None
            else "√[{claims} / {full}], at most 1",
            strong=True,
        ),
        "last": Line("Last indication", of("last_indication"), "change"),
        "taken": Line("Last change taken", of("last_change"), "change"),
        "rest": Line(
            "Not taken",
            of("residual_indication"),
            "change",
            "[1 + {last}] / [1 + {taken}] − 1" * ("last_indication" in found),
        ),
        "trend": Line(
            "Loss trend for the complement",
            of("complement_loss_trend"),
            "change",
            "the selected trend, weighed once more with its own complement",
        ),
        "years": Line("Years since the last change", of("complement_years"), "factor"),
        "present": Line(
            "Trended present rate",
            of("trended_present_rate"),
            "change",
            "[1 + {rest}] × net trend ^ {years} − 1",
        ),
    }
    yield Exhibit("Credibility and its complement", _numbered(lines), notes=reasons(results, "credibility"))
