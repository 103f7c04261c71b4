"""What a panel would show: InfluxDB's rows, put through @grafana/data in Chromium.

Only the step from rows to frames is ours. It follows response_parser.go of Grafana's data source.
"""

import json
import re
import subprocess
from contextlib import contextmanager
from pathlib import Path
from urllib.parse import urlencode

from tests.browser import browsing
from tests.deploy.grafana import choices, interpolate
from tests.servers import NODE_MODULES, require_npm_packages


class Panels:
    def __init__(self, page, influx):
        self._page, self._influx = page, influx

    def prepared(self, dashboard, panel, database="rigwatch", **picked):
        """`frames`, each a list of fields, and the overrides that are `unmatched`."""
        chosen, frames = choices(self._influx, dashboard, database) | picked, []
        for target in panel["targets"]:
            query = {"q": interpolate(target["query"], chosen), "db": database, "epoch": "ms"}
            [result] = json.loads(self._influx.post("/query", urlencode(query).encode()))["results"]
            assert "error" not in result, result
            made = _table if target["resultFormat"] == "table" else _time_series
            frames += [
                {"refId": target["refId"], "fields": fields}
                for fields in made(result.get("series", []), target["alias"])
            ]
        return self._page.evaluate("([panel, frames]) => prepare(panel, frames)", [panel, frames])

    def rows(self, *arguments, **picked):
        """A table's texts by column, from its top row down."""
        frames = self.prepared(*arguments, **picked)["frames"]
        return [
            dict(zip((field["name"] for field in fields), texts, strict=True))
            for fields in frames
            for texts in zip(*(field["texts"] for field in fields), strict=True)
        ]


@contextmanager
def panels_on(influx, folder):
    require_npm_packages()
    bundler = [NODE_MODULES / ".bin/esbuild", "--bundle", "--log-level=error"]
    source = Path(__file__).with_name("grafana-data.js")
    subprocess.run([*bundler, f"--outfile={folder / 'bundle.js'}", source], check=True)
    (folder / "index.html").write_text('<meta charset="utf-8"><script src="bundle.js"></script>')
    with browsing((folder / "index.html").as_uri(), folder.as_uri()) as page:
        yield Panels(page, influx)


def _table(series, _alias):
    rows = [
        dict(zip(each["columns"], row, strict=True)) | each.get("tags", {})
        for each in series
        for row in each["values"]
    ]
    if rows:
        names = [*series[0].get("tags", {}), *series[0]["columns"][1:]]
        fields = [_field(name, name, [row[name] for row in rows]) for name in names]
        yield [_time([row["time"] for row in rows]), *fields]


def _time_series(series, alias):
    for each in series:
        times_ms, *columns = zip(*each["values"], strict=True)
        for column, values in zip(each["columns"][1:], columns, strict=True):
            words = {f"tag_{key}": value for key, value in each.get("tags", {}).items()}
            name = re.sub(r"\$(\w+)", r"{\1}", alias).format(col=column, **words)
            yield [_time(times_ms), _field("Value", name, values) | {"labels": each.get("tags")}]


def _time(times_ms):
    return {"name": "Time", "type": "time", "values": list(times_ms), "config": {}}


def _field(name, shown, values):
    kind = "string" if any(isinstance(value, str) for value in values) else "number"
    config = {"displayNameFromDS": shown}
    return {"name": name, "type": kind, "values": list(values), "config": config}
