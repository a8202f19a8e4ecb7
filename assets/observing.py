"""The extracts and assumptions as observed assets, upstream of the stages that read them."""

from collections.abc import Iterable

import dagster as dg

from ratewright.engine.sources import _State

_DESCRIPTIONS = {
    "policy_files": "The files of `policies.path`. Their version changes whenever one is written.",
    "claim_files": "The files of `claims.path`. Their version changes whenever one is written.",
    "experience_file": "The file of `experience.path`. Its version changes whenever it is written.",
    "countrywide_filing": "The published results of the filing that `credibility.complement_from` names.",
    "prior_quarter": "The published warehouse of the quarter before, with which the data is compared.",
    "last_filing": "The last sealed filing, and the one that is amended, with which the results are compared.",
}


def _source_specs(sources: Iterable[str], partitions: dg.PartitionsDefinition) -> list[dg.AssetSpec]:
    return [
        dg.AssetSpec(
            dg.AssetKey.from_user_string(name),
            description=_DESCRIPTIONS.get(name)
            or f"`[{name.partition('/')[2]}]` in the config, with any files that it names.",
            group_name="inputs" if name in _DESCRIPTIONS else "assumptions",
            partitions_def=partitions,
        )
        for name in sorted(set(sources))
    ]


def _observations(state: _State, sources: Iterable[str], partition: str) -> list[dg.AssetObservation]:
    """With each section's stated values."""
    return [
        dg.AssetObservation(
            dg.AssetKey.from_user_string(name),
            partition=partition,
            metadata={
                key: dg.MetadataValue.text(value[:500])
                for key, value in state.values.items()
                if key.startswith(f"{name.partition('/')[2]}.")
            },
            tags={"dagster/data_version": state.sources[name]},
        )
        for name in sorted(set(sources).intersection(state.sources))
    ]
