"""The provisioned files, and what Grafana does to a query before InfluxDB sees it."""

import json
import re
import time

import yaml

from tests.support import ROOT

FOLDER = ROOT / "deploy/grafana"
DASHBOARDS = {
    path.stem: json.loads(path.read_text("utf-8"))
    for path in sorted(FOLDER.glob("dashboards/*.json"))
}


def provisioned(kind):
    return yaml.safe_load((FOLDER / f"provisioning/{kind}/rigwatch.yaml").read_text())


RULES = {rule["title"]: rule for rule in provisioned("alerting")["groups"][0]["rules"]}


def panel(dashboard, title):
    [found] = [p for p in DASHBOARDS[dashboard]["panels"] if p["title"].startswith(title)]
    return found


def targets(dashboard):
    """(where, query) for the panels and the annotations."""
    found = [(p["title"], t["query"]) for p in dashboard["panels"] for t in p["targets"]]
    notes = dashboard.get("annotations", {}).get("list", [])
    return found + [(note["name"], note["target"]["query"]) for note in notes]


def interpolate(query, chosen):
    """`chosen` has each variable's values, or a text that Grafana would pass on as it is.

    Its `range_s` and `interval` stand in for the time picker.
    """

    def regex(match):
        if isinstance(chosen[match[1]], str):
            return chosen[match[1]]
        names = [re.sub(r"[][\\^$*+?.()|{}/]", r"\\\g<0>", name) for name in chosen[match[1]]]
        return names[0] if len(names) == 1 else f"({'|'.join(names)})"

    to_ms = round(1000 * time.time())
    from_ms = to_ms - 1000 * chosen.get("range_s", 900)
    query = query.replace("$timeFilter", f"time >= {from_ms}ms and time <= {to_ms}ms")
    query = re.sub(r"\$\{lookback\}", lambda _: chosen["lookback"], query)
    query = query.replace("$__interval", chosen.get("interval", "10s"))
    query = query.replace("${__to}", str(to_ms))
    return re.sub(r"\$\{(\w+):regex\}", regex, query)


def choices(influx, dashboard, database="rigwatch"):
    """Each variable at its default, or with all its values."""
    chosen = {}
    for variable in dashboard["templating"]["list"]:
        if variable["type"] == "custom":
            chosen[variable["name"]] = variable["current"]["value"]
        else:
            rows = influx.query(interpolate(variable["query"], chosen), database)
            values = [row["value"] for row in rows]
            chosen[variable["name"]] = values and variable.get("allValue", values)
    return chosen


def firing(influx, title, database="rigwatch"):
    """Whether a rule's condition holds, by the labels of each series."""
    query, reduce, threshold = (step["model"] for step in RULES[title]["data"])
    assert (reduce["expression"], reduce["reducer"]) == (query["refId"], "last")
    assert threshold["expression"] == reduce["refId"]
    assert threshold["refId"] == RULES[title]["condition"]
    evaluator = threshold["conditions"][0]["evaluator"]
    low, high = evaluator["params"][0], evaluator["params"][-1]
    verdicts = {}
    for row in influx.query(query["query"], database):
        _, value, *labels = row.values()
        holds = {"gt": value > low, "lt": value < low, "within_range": low < value < high}
        verdicts[" ".join(labels)] = holds[evaluator["type"]]
    return verdicts
