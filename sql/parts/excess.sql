-- What the cap takes from this part of each large loss, so far, at each valuation. The cap is used up by payments
-- first and then by case reserves, and each is shared by the parts pro rata.
with large as (
    select loss from steps where not is_catastrophe group by loss, cap
    having greatest(sum(greatest(all_paid, 0)), sum(greatest(all_incurred, 0))) > cap * 0.999999
),

running as (
    select
        loss,
        cap,
        origin_quarter,
        valuation_quarter,
        sum(stable_sum(all_paid)) over so_far as whole_paid,
        sum(stable_sum(all_incurred)) over so_far as whole,
        sum(stable_sum(own_paid - own_outside)) over so_far as paid,
        sum(stable_sum(own_incurred - own_outside)) over so_far as incurred
    from steps
    semi join large using (loss)
    where not is_catastrophe
    group by loss, cap, origin_quarter, valuation_quarter
    window so_far as (partition by loss order by valuation_quarter)
)

select
    loss,
    origin_quarter,
    valuation_quarter,
    if(whole_paid > cap, paid * (1 - cap / whole_paid), 0) as excess_paid,
    case
        when whole <= cap then 0
        when whole_paid >= cap then incurred - paid * cap / whole_paid
        else (incurred - paid) * (whole - cap) / (whole - whole_paid)
    end as excess
from running
