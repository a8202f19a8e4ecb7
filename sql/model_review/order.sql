-- The groups in order: numbers by size, then words, then what is pooled or missing.
select review_group from review_groups group by review_group order by starts_with(review_group, '('), min(number), review_group
