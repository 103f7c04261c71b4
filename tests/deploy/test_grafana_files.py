import json
import re
import subprocess
import sys
from pathlib import Path

import pytest
from jsonschema import Draft7Validator

from tests.deploy.grafana import DASHBOARDS, FOLDER, RULES, provisioned, targets
from tests.servers import NODE_MODULES, node


@pytest.fixture(scope="module")
def schema(tmp_path_factory):
    """Made from Grafana's own types."""
    made = tmp_path_factory.mktemp("grafana") / "schema.json"
    generator = [*node(NODE_MODULES / ".bin/ts-json-schema-generator"), "--no-type-check"]
    generator += ["--path", Path(__file__).with_name("grafana-types.ts"), "--type", "Checked"]
    generator += ["--expose", "none", "--no-top-ref", "--out", made]
    # In the clone it would take up tsconfig.json, which is for other files.
    subprocess.run(generator, cwd=made.parent, check=True)
    whole = json.loads(made.read_text())
    # The type knows only the built-in annotations' target. Any other is its data source's own.
    notes = whole["properties"]["dashboard"]["properties"]["annotations"]["properties"]["list"]
    notes["items"]["properties"]["target"] = {"type": "object"}
    return Draft7Validator(whole)


def errors(schema, dashboard):
    checked = [{"dashboard": dashboard}]
    for panel in dashboard["panels"]:
        config = panel.get("fieldConfig", {"defaults": {}, "overrides": []})
        customs = [config["defaults"].get("custom", {})]
        for override in config["overrides"]:
            changed = {p["id"]: p["value"] for p in override["properties"]}
            custom = {k.removeprefix("custom."): changed.pop(k) for k in list(changed) if "." in k}
            customs.append(custom)
            as_defaults = panel | {"fieldConfig": {"defaults": changed, "overrides": []}}
            checked.append({"dashboard": dashboard | {"panels": [as_defaults]}})
        checked += [{panel["type"]: {"options": panel["options"], "custom": c}} for c in customs]
    return [
        f"{cause.json_path}: {cause.message[:200]}"
        for part in checked
        for error in schema.iter_errors(part)
        for cause in error.context or [error]
    ]


@pytest.mark.parametrize("name", ["plant", "machine", "daemon"])
def test_a_dashboard_and_its_panels_options_fit_grafanas_schema(schema, name):
    assert errors(schema, DASHBOARDS[name]) == []


@pytest.mark.parametrize("key", ["gridPos", "showHeader", "custom.wrapText", "noValue"])
def test_the_schema_notices_a_misspelt_key(schema, key):
    assert errors(schema, json.loads(json.dumps(DASHBOARDS["plant"]).replace(key, key + "x")))


def test_the_json_is_what_make_dashboards_writes(tmp_path):
    subprocess.run([sys.executable, FOLDER / "build.py", tmp_path], check=True)
    assert {p.stem: json.loads(p.read_text("utf-8")) for p in tmp_path.iterdir()} == DASHBOARDS


@pytest.mark.parametrize("dashboard", DASHBOARDS.values(), ids=DASHBOARDS)
def test_a_name_enters_a_query_only_as_an_escaped_regex(dashboard):
    variables = dashboard["templating"]["list"]
    names = "|".join(variable["name"] for variable in variables)
    allowed = rf"=~ /\^\$\{{({names}):regex\}}\$/|\$timeFilter|\$__interval|\$\{{__to\}}"
    allowed += r"|\$\{lookback\}"
    for query in [query for _, query in targets(dashboard)] + [v["query"] for v in variables]:
        assert "$" not in re.sub(allowed, "", query), query


def test_everything_names_the_provisioned_data_source():
    [source] = provisioned("datasources")["datasources"]
    for dashboard in DASHBOARDS.values():
        variables = [v for v in dashboard["templating"]["list"] if v["type"] == "query"]
        for user in dashboard["panels"] + variables:
            assert user["datasource"] == {"type": source["type"], "uid": source["uid"]}
    assert {rule["data"][0]["datasourceUid"] for rule in RULES.values()} == {source["uid"]}


def test_no_default_view_or_rule_reads_the_three_days_that_influxdb_3_core_refuses():
    """Its SHOW TAG VALUES keeps to one day by itself."""

    def hours(span):
        return int(span[:-1]) * {"m": 1 / 60, "h": 1, "d": 24}[span[-1]]

    queries = [rule["data"][0]["model"]["query"] for rule in RULES.values()]
    for dashboard in DASHBOARDS.values():
        [lookback] = [v for v in dashboard["templating"]["list"] if v["name"] == "lookback"]
        shown = f"time > now() - {dashboard['time']['from'].removeprefix('now-')}"
        queries += [
            query.replace("$timeFilter", shown).replace("${lookback}", lookback["current"]["value"])
            for _, query in targets(dashboard)
        ]
    for query in queries:
        spans = re.findall(r'FROM "\w+" WHERE (?:[^()]|\("test[^()]*\))*?time > \S+ - (\w+)', query)
        assert len(spans) == query.count('FROM "'), query
        assert max(map(hours, spans)) <= 48, query
