"""The canonical columns of the two extracts."""

from ratewright.intake.fields import Field


def _names(text: str) -> tuple[str, ...]:
    return tuple(text.split())


POLICY_ID = Field(
    "policy_id",
    "id",
    required=True,
    synonyms=_names(
        "policy policy_num policy_number policy_no policy_nbr policy_ref pol_id pol_num pol_no id_pol"
    ),
)

POLICY_FIELDS = (
    POLICY_ID,
    Field(
        "effective_date",
        "date",
        synonyms=_names(
            "effective eff_date eff_dt inception inception_date start start_date policy_start term_start "
            "policy_effective_date pol_eff_dt begin_date cover_start"
        ),
    ),
    Field(
        "expiration_date",
        "date",
        synonyms=_names(
            "expiration exp_date exp_dt expiry expiry_date end end_date policy_end term_end "
            "policy_expiration_date pol_exp_dt cover_end"
        ),
    ),
    Field("year", "year", synonyms=_names("policy_year underwriting_year uw_year calendar_year yr")),
    Field(
        "premium",
        "money",
        required=True,
        synonyms=_names(
            "written_premium gross_premium gross_written_premium gwp wp prem written_prem total_premium "
            "prem_tot premium_amount annual_premium"
        ),
    ),
    Field("exposure", "number", synonyms=_names("exposures expo written_exposure car_years vehicle_years")),
    Field("sum_insured", "number", synonyms=_names("tiv insured_value insured_amount amount_of_insurance")),
)

TRANSACTION_FIELDS = (
    Field(
        "transaction_date",
        "date",
        required=True,
        synonyms=_names("trans_date txn_date change_date endorsement_date transaction_effective_date"),
    ),
    Field("transaction_type", "level", synonyms=_names("trans_type txn_type transaction")),
    Field("booking_date", "date", synonyms=_names("accounting_date entry_date process_date booked_date")),
)

CLAIM_FIELDS = (
    Field(
        "claim_id",
        "id",
        synonyms=_names("claim_num claim_number claim_no claim_nbr claim_ref clm_no id_claim"),
    ),
    POLICY_ID,
    Field(
        "loss_date",
        "date",
        synonyms=_names(
            "accident_date acc_date date_of_loss dol occur_date occurrence_date incident_date loss_dt event_date"
        ),
    ),
    Field("year", "year", synonyms=_names("accident_year loss_year ay yr")),
    Field("report_date", "date", synonyms=_names("reported_date date_reported notification_date report_dt")),
    Field(
        "valuation_date",
        "date",
        synonyms=_names(
            "valuation val_date valuation_dt evaluation_date eval_date as_of as_of_date as_at snapshot_date "
            "transaction_date trans_date txn_date payment_date"
        ),
    ),
    Field(
        "paid",
        "money",
        synonyms=_names(
            "paid_loss loss_paid paid_amount amount_paid total_paid paid_to_date payment payments"
        ),
    ),
    Field(
        "case_reserve",
        "money",
        synonyms=_names("case case_reserves reserve reserves outstanding os case_outstanding os_reserve"),
    ),
    Field(
        "incurred",
        "money",
        synonyms=_names(
            "incurred_loss total_incurred incurred_amount reported_loss claim_amount loss_amount claim amount loss"
        ),
    ),
    Field("alae", "money", synonyms=_names("paid_alae alae_paid dcc dcce allocated_expense expense_paid")),
    Field(
        "recovery",
        "money",
        synonyms=_names(
            "recoveries salvage subrogation salvage_and_subrogation salvage_subrogation salvage_subro salv_subro "
            "subro recovered recovery_amount"
        ),
    ),
    Field("status", "text", synonyms=_names("claim_status"), often_blank=True),
    Field("peril", "level", synonyms=_names("cause cause_of_loss guarantee coverage claim_type benefit")),
    Field("occurrence_id", "id", synonyms=_names("occurrence occurrence_number event_id"), often_blank=True),
    Field(
        "catastrophe_id",
        "id",
        synonyms=_names("catastrophe cat cat_id cat_code cat_number cat_flag catastrophe_code"),
        often_blank=True,
    ),
)

_CLAIM_COUNT = Field(
    "claim_count",
    "number",
    required=True,
    synonyms=_names(
        "nclaims n_claims num_claims numclaims number_of_claims no_of_claims claim_nb nb_claims claims_count claim_cnt "
        "claim_frequency freq claims"
    ),
)
"""Of the claims that stand on a policy's row."""

BEARS_ON_FIGURES = frozenset(
    {"exposure", "valuation_date", "case_reserve", "incurred", "alae", "recovery", "catastrophe_id"}
)
"""Optional columns whose absence changes the indication, so that an unmapped look-alike is worth a warning."""
