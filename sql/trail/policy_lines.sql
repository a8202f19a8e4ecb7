-- What each policy line gives to one year's premium or exposure. Of premium transactions, a line
-- stands for the stretch of cover that it starts.
with shares as (
    select
        *,
        0
{% for first, last in spans | default([(first, last)]) %}
    {% if written %}
        + (written_date between {{ first }}::date and {{ last }}::date)::integer
    {% else %}
        + greatest(least(expiration_date, {{ last }}::date + 1) - greatest(effective_date, {{ first }}::date), 0)
            / (expiration_date - effective_date)
    {% endif %}
{% endfor %}
            as share
    from policies
)

select source_file, source_line, policy_id, share * {{ measure | name }} as contribution
from shares
where share > 0
order by row_id
