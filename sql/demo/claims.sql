-- A batch of simulated claim valuations as the demo's extract spells them.
select
    printf('C%09d', claim) as claim_id,
    printf('P%09d', policy) as policy_id,
    {{ base }} + loss::integer as loss_date,
    {{ base }} + report::integer as report_date,
    {{ base }} + valuation::integer as valuation_date,
    if(is_open, 'open', 'closed') as status,
    paid::decimal(14, 2) as paid,
    case_reserve::decimal(14, 2) as case_reserve,
    alae::decimal(14, 2) as alae,
    if(is_hail, {{ hail }}, null) as catastrophe_id
from batch
