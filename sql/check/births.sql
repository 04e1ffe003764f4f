-- The columns that say how old a row's life is.
{% macro birth_and_issue(inputs) %}
{% if inputs.with_issue %}
    coalesce(birth_date, imputed_birth) AS birth_date, birth_imputed, issue_age, aged_on
{% else %}
    birth_date
{% endif %}
{% endmacro %}
