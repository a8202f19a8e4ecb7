-- Functions that the other queries share.

-- Adding doubles in parallel gives last digits that vary from run to run. Whole parts and
-- fractions scaled to integers add exactly, in any order.
create or replace macro stable_sum(x) as
    coalesce(sum(floor(x)) + sum(((x - floor(x)) * 4503599627370496)::bigint)::double / 4503599627370496, 0);

-- The same numbering as ratewright.periods.Quarter.
create or replace macro quarter_index(d) as (year(d) * 4 + quarter(d) - 1)::integer;
create or replace macro quarter_start(q) as make_date(q // 4, q % 4 * 3 + 1, 1);

-- Whole years by anniversary, and the rest as a share of the year that it falls in:
-- an annual term is exactly 1, leap day or not.
create or replace macro anniversary(d, n) as (d + to_years(n::integer))::date;
create or replace macro years_past(a, b, n) as
    n + (b - anniversary(a, n)) / (anniversary(a, n + 1) - anniversary(a, n));
create or replace macro term_years(a, b) as
    case
        when b - a between 365 and 366 and day(a) = day(b) then 1.0
        else years_past(a, b, floor(greatest(b - a - 1, 0) / 365.25))
    end;

create or replace macro trimmed(x) as nullif(trim(x, e' \t\r\n' || chr(160)), '');

create or replace macro is_no_value(x) as
    lower(x) in ('na', 'n/a', '#n/a', 'null', 'nan', 'nat', 'none', '\n', '-', '.');

-- An id as text, less what spreadsheets add to one: ="007", '007, 7.0.
create or replace macro is_plain_id(x) as regexp_full_match(x, '[A-Za-z0-9_-]{5,}');
create or replace macro read_id(x) as
    case
        when is_plain_id(x) then x
        when not is_no_value(trimmed(x))
            then regexp_replace(trimmed(x), '^(?:="(.*)"|''([0-9]+)|([0-9]+)\.0+)$', '\1\2\3')
    end;
-- Excel shortens a long number to 1.23457E+11, or leaves an error such as #REF!, and the id is gone.
create or replace macro is_mangled_id(x) as
    (contains(x, 'E+') or starts_with(x, '#'))
    and regexp_full_match(x, '[0-9][.,][0-9]+E\+[0-9]+|#(ERROR|NAME\?|[A-Z/0]{3,6}!)');

create or replace macro is_simple_number(x, mark) as regexp_full_match(x, '-?[0-9]{1,13}(?:[' || mark || '][0-9]+)?');
create or replace macro is_plain_number(x) as is_simple_number(x, '.');
create or replace macro currency_pattern() as
    '(?:US|CA|AU|NZ|HK|[ACR])?\p{Sc}|USD|EUR|GBP|CAD|AUD|NZD|CHF|JPY|CNY|INR|SEK|NOK|DKK|PLN|ZAR|MXN|BRL|kr\.?|zł';
-- Spaces and apostrophes between groups of digits are thousands marks in every convention.
create or replace macro bare_number(x) as
    regexp_replace(
        regexp_replace(
            regexp_replace(translate(x, '−–－．，０１２３４５６７８９', '---.,0123456789'), '[\p{Zs}''’]([0-9]{3})', '\1', 'g'),
            currency_pattern(), '', 'g'
        ),
        '^[\s\p{Zs}]*([(+-]?)[\s\p{Zs}]*(.*?)[\s\p{Zs}]*([)-]|CR)?[\s\p{Zs}]*$', '\1\2\3'
    );
create or replace macro without_per_cent(x) as regexp_replace(x, '[\s\p{Zs}]*%(\)?)\s*$', '\1');
create or replace macro unsigned(x) as regexp_replace(x, '^(?:\((.*)\)|[+-](.*)|(.*)(?:-|CR))$', '\1\2\3');
create or replace macro fits_point(x) as
    regexp_full_match(x, '(?:[0-9]+|[1-9][0-9]{0,2}(?:,[0-9]{2,3})*,[0-9]{3})(?:\.[0-9]*)?|\.[0-9]+');
create or replace macro fits_comma(x) as fits_point(translate(x, '.,', ',.'));
create or replace macro magnitude(x, mark) as
    case
        when regexp_full_match(x, '[0-9](?:[.,][0-9]+)?[eE][+-]?[0-9]+') then try_cast(replace(x, ',', '.') as double)
        when mark = '.' and fits_point(x) then replace(x, ',', '')::double
        when mark = ',' and fits_comma(x) then translate(x, ',.', '.')::double
    end;
-- Takes the result of bare_number. A lone dash is zero, as accountants write it.
create or replace macro read_number(x, mark) as
    case
        when x = '-' then 0.0
        when magnitude(unsigned(x), mark) < 1e13
            then magnitude(unsigned(x), mark) * (case when regexp_matches(x, '^[(-]|(-|CR)$') then -1 else 1 end)
    end;
