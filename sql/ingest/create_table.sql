-- One row for each data row read, with every field of its kind whether or not a file has it.
{% set types = {"text": "VARCHAR", "code": "VARCHAR", "date": "DATE", "number": "DOUBLE"} %}
CREATE TABLE parsed_{{ kind }} (
    row_id BIGINT,        -- in the order of source, file and row
    source SMALLINT,      -- precedence
    file INTEGER,
    row_number BIGINT,    -- as a spreadsheet shows it
    fingerprint UBIGINT,  -- of the whole row, whatever the order of its columns
    unreadable VARCHAR    -- the first field that could not be read, or 'row'
{% for field, holds in fields.items() %}
    , {{ field | identifier }} {{ "BOOLEAN" if field == "died" else types[holds] }}
{% endfor %}
{% for column in carried %}
    , {{ ("x_" ~ column) | identifier }} VARCHAR
{% endfor %}
)
