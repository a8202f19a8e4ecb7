-- Every combination of levels that an accepted policy has.
select distinct {% for column in factors %}{{ column | name }}, {% endfor %} from policies order by all
