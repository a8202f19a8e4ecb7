-- Gives stored rows the valuation date in their file's name, as rows.sql does where that is known beforehand.
alter table claim_rows alter valuation_date type date
using case source_file {% for file, day in valuations %} when {{ file }} then {{ day }} {% endfor %} end;
alter table claim_rows alter known_from type date using valuation_date
