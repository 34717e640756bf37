<?xml version="1.0" encoding="UTF-8"?>
<testsuites name="sostrace" tests="{{ cases.len() }}" failures="{{ failures }}" errors="{{ errors }}">
<testsuite name="{{ name }}" tests="{{ cases.len() }}" failures="{{ failures }}" errors="{{ errors }}" skipped="{{ skipped }}">
{%- for case in cases %}
<testcase classname="{{ case.class }}" name="{{ case.name }}" time="{{ "{:.3}"|format(case.seconds) }}">
{%- match case.verdict %}
{%- when Verdict::Fail %}
<failure type="{{ case.rule }}" message="{{ case.message }}">{{ case.text }}</failure>
{%- when Verdict::Inconclusive %}
{%- if case.is_error %}
<error message="{{ case.message }}"/>
{%- else %}
<skipped message="inconclusive: {{ case.message }}"/>
{%- endif %}
<system-out>{{ case.text }}</system-out>
{%- when Verdict::Pass %}
<system-out>{{ case.text }}</system-out>
{%- endmatch %}
</testcase>
{%- endfor %}
<system-out>{{ summary }}</system-out>
</testsuite>
</testsuites>

