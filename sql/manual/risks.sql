-- A file of risks as a manual's steps read it.
select
    row_id,
{% if policy %}
    if({{ policy[0] | name }} is null, null, hash({% for column in policy %}{{ column | name }}{% if not loop.last %}, {% endif %}{% endfor %})) as policy,
{% else %}
    row_id as policy,
{% endif %}
    hash(policy{% for column in risk %}, {{ column | name }}{% endfor %}) as risk,
{% if coverage %}
    case lower({{ coverage | name }}) {% for name in coverages %} when {{ name.lower() }} then {{ loop.index0 }} {% endfor %} end as coverage,
{% endif %}
{% for column, absent in inputs %}
    {% if column %}{{ column | name }}{% else %}{{ absent }}{% endif %} as {{ ("input_" ~ loop.index0) | name }},
{% endfor %}
    coalesce(
        defect,
        'cannot read ' || unreadable
    {% if coverage %}
        , if(coverage is null, concat('the manual has no coverage ', {{ coverage | name }}), null)
    {% endif %}
    ) as fault
from risks
