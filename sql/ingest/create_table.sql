-- One row for each data row read. Only the fields that some file gives are stored, since blank
-- columns cost as much to write as full ones; the view has every field of the kind.
{% set types = {"text": "VARCHAR", "code": "VARCHAR", "date": "DATE", "number": "DOUBLE"} %}
{% macro type_of(field) %}{{ "BOOLEAN" if field == "died" else types[fields[field]] }}{% endmacro %}
{# A band of ages gives a width of its own. #}
{% set stored = fields | select("in", given.union(["width"])) | list %}
{% set extras = dict.fromkeys(of_issue | select("in", given), "DOUBLE") %}
{% if by_policy_year %}
    {% set more = ["issue_age_width", "duration_width"] + wanted.counted_exits(kind).values() | list %}
    {% set extras = dict(extras, **dict.fromkeys(more, "DOUBLE")) %}
{% endif %}
{% if wanted.decrements and "exit_reason" in fields %}
    {% set extras = dict(extras, exit_cause="VARCHAR") %}
{% endif %}
CREATE TABLE stored_{{ kind }} (
    row_id BIGINT,        -- in the order of source, file and row
    source SMALLINT,      -- precedence
    file INTEGER,
    row_number BIGINT,    -- as a spreadsheet shows it
    fingerprint UBIGINT,  -- of the whole row, whatever the order of its columns
    unreadable VARCHAR    -- the first field that could not be read, or 'row'
{% if "exit_reason" in fields and "exit_reason" in given %}
    , exit_as_planned BOOLEAN  -- its reason is blank, or a maturity
{% endif %}
{% for name, type in extras.items() %}
    , {{ name | identifier }} {{ type }}
{% endfor %}
{% for field in stored %}
    , {{ field | identifier }} {{ type_of(field) }}
{% endfor %}
{% for column in carried if column in given %}
    , {{ ("x_" ~ column) | identifier }} VARCHAR
{% endfor %}
);

CREATE VIEW parsed_{{ kind }} AS
SELECT
    row_id, source, file, row_number, fingerprint, unreadable
{% if "exit_reason" in fields %}
    , {{ "coalesce(exit_as_planned, true)" if "exit_reason" in given else "true" }} AS exit_as_planned
{% endif %}
{% for name in extras %}
    , {{ name | identifier }}
{% endfor %}
{% for field in fields %}
    , {{ "" if field in stored else "NULL::" ~ type_of(field) ~ " AS" }} {{ field | identifier }}
{% endfor %}
{% for column in carried %}
    , {{ "NULL::VARCHAR AS" if column not in given }} {{ ("x_" ~ column) | identifier }}
{% endfor %}
{% for name in of_issue if name not in extras %}
    , NULL::DOUBLE AS {{ name }}
{% endfor %}
FROM stored_{{ kind }};
