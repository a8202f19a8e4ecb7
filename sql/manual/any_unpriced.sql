-- Whether a row has no premium.
select count(premium) < count(*) as is_any from priced
