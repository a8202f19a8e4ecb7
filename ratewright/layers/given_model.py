"""The frequency and severity that layers are priced on: those in the config, or else the fitted ones."""

from ratewright.config.distributions import FrequencyModel, SeverityModel
from ratewright.config.layers import Layers
from ratewright.distributions.counts import Frequency, LossModel
from ratewright.distributions.reshaped import Truncated
from ratewright.distributions.severity import Severity
from ratewright.errors import AssumptionError
from ratewright.simulation.distributions import _described


def given_frequency(model: FrequencyModel) -> Frequency:
    if model.risks and model.probability:
        return Frequency.binomial(model.risks, model.probability)
    assert model.mean
    return Frequency.of_moments(model.mean, model.variance or model.mean)


def given_severity(model: SeverityModel) -> Severity:
    """Return the distribution of `layers.severity`. Its mean may be infinite, since a layer can bound it."""
    if any(
        curve and curve.distribution == "weibull" and (curve.shape or 0) < 0.05
        for curve in (model, model.tail)
    ):
        raise AssumptionError("layers.severity is too spread out to put on a grid. Give it a larger shape.")
    return _described(model, "layers.severity")


def chosen_model(section: Layers, fitted: LossModel | None) -> LossModel | None:
    """With one part given and the other fitted, both describe the claims from the fit's threshold up."""
    if section.frequency and section.severity:
        return LossModel(given_frequency(section.frequency), given_severity(section.severity))
    if fitted is None:
        return None
    severity = given_severity(section.severity) if section.severity else fitted.severity
    if section.severity and fitted.threshold:
        if not severity.sf(fitted.threshold) > 0:
            raise AssumptionError(
                f"layers.severity has no claim above {fitted.threshold:,.10g}, where the fitted frequency starts."
            )
        severity = Truncated(severity, fitted.threshold)
    frequency = given_frequency(section.frequency) if section.frequency else fitted.frequency
    return LossModel(frequency, severity, fitted.threshold)


def from_the_ground_up(model: LossModel | None, key: str) -> LossModel:
    if model is None:
        raise AssumptionError(
            f"{key} needs a model of the claims. Give layers.frequency and layers.severity, or enough claims in "
            "[experience_rating]."
        )
    if model.threshold:
        raise AssumptionError(
            f"{key} needs claims of every size, and the model starts at {model.threshold:,.10g}. Remove the "
            "thresholds of [experience_rating], or give layers.frequency and layers.severity."
        )
    return model
