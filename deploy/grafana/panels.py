"""The few kinds of panel, query and variable that the dashboards are made of."""

from collections.abc import Mapping

from grafana_foundation_sdk.builders import dashboard, heatmap, statetimeline, table, timeseries
from grafana_foundation_sdk.builders.common import (
    TableSortByFieldState,
    VizLegendOptions,
    VizTooltipOptions,
)
from grafana_foundation_sdk.cog.variants import Dataquery
from grafana_foundation_sdk.models import common
from grafana_foundation_sdk.models import dashboard as model

SOURCE = common.DataSourceRef(type_val="influxdb", uid="rigwatch")
# Grafana bridges only shorter gaps. Hourly files come a little early or late, and a query rounds
# their times down to its interval, so two of them can lie a full 2 hours apart.
_BRIDGED_UNDER_MS = 2 * 3_600_000 + 1

Properties = Mapping[str, object]


class Query(Dataquery):
    """Raw InfluxQL, for which the SDK has no builder. With no `alias` it gives one table."""

    def __init__(self, text: str, alias: str = "", ref: str = "A") -> None:
        self.text, self.alias, self.ref = text, alias, ref

    def build(self) -> "Query":
        return self

    def to_json(self) -> dict[str, object]:
        return {
            "refId": self.ref,
            "query": self.text,
            "rawQuery": True,
            "resultFormat": "time_series" if self.alias else "table",
            "alias": self.alias,
        }


def chosen(*tags: str) -> str:
    """Grafana's `regex` format escapes slashes too, so any name stays text."""
    return " AND ".join(f'"{tag}" =~ /^${{{tag}:regex}}$/' for tag in tags)


def over_time(values: str, measurement: str, where: str, *by: str) -> str:
    groups = ", ".join(["time($__interval)", *(f'"{tag}"' for tag in by)])
    return (
        f'SELECT {values} FROM "{measurement}" WHERE {where} AND $timeFilter '
        f"GROUP BY {groups} fill(null)"
    )


def variable(tag: str, measurement: str, where: str = "", *, many: bool) -> dashboard.QueryVariable:
    text = f'SHOW TAG VALUES FROM "{measurement}" WITH KEY = "{tag}"'
    built = (
        dashboard.QueryVariable(tag)
        .label(tag.capitalize())
        .datasource(SOURCE)
        .query(f"{text} WHERE {where}" if where else text)
        .refresh(model.VariableRefresh.ON_TIME_RANGE_CHANGED)
        .sort(model.VariableSort.ALPHABETICAL_ASC)
    )
    everything = model.VariableOption(text="All", value="$__all")
    if many and not where:
        # InfluxDB 3 lists only the last day's values, and All must keep what has gone silent.
        built.all_value(".+")
    return built.multi(True).include_all(True).current(everything) if many else built


def lookback() -> dashboard.CustomVariable:
    """The default is within the three days that InfluxDB 3 Core allows a query."""
    spans = ("2d", "7d", "30d")
    return (
        dashboard.CustomVariable("lookback")
        .label("Keep silent machines for")
        .values(",".join(spans))
        .options([model.VariableOption(span == spans[0], span, span) for span in spans])
        .current(model.VariableOption(text=spans[0], value=spans[0]))
        .allow_custom_value(False)
    )


def words(by_value: Mapping[object, tuple[str, str]]) -> dict[str, object]:
    """A value mapping, to a text and a colour."""
    options = {str(key): {"text": text, "color": color} for key, (text, color) in by_value.items()}
    return {"type": "value", "options": options}


def between(low: float, high: float, result: Properties) -> dict[str, object]:
    return {"type": "range", "options": {"from": low, "to": high, "result": result}}


def steps(base: str, *above: tuple[float, str]) -> dict[str, object]:
    levels = [{"value": value, "color": color} for value, color in [(None, base), *above]]
    return {"mode": "absolute", "steps": levels}


def coloured(*mappings: object, thresholds: object = None) -> dict[str, object]:
    return {
        "custom.cellOptions": {"type": "color-background", "mode": "basic"},
        "mappings": list(mappings),
        "thresholds": thresholds or steps("transparent"),
    }


def overrides(properties: Properties) -> list[model.DynamicConfigValue]:
    return [model.DynamicConfigValue(key, value) for key, value in properties.items()]


def without_rows(column: str, value: str) -> model.DataTransformerConfig:
    equal = {"fieldName": column, "config": {"id": "equal", "options": {"value": value}}}
    options = {"type": "exclude", "match": "any", "filters": [equal]}
    return model.DataTransformerConfig("filterByValue", options=options)


def grid(title: str, query: str, columns: Mapping[str, Properties], *, first: str) -> table.Panel:
    """`columns` are in order. One in lower case is a tag. The highest of `first` is on top."""
    tags = [name for name in columns if name.islower()]
    organize = {
        "excludeByName": {"Time": "Time" not in columns},
        "indexByName": {name: index for index, name in enumerate(columns)},
        "renameByName": {tag: tag.capitalize() for tag in tags},
    }
    panel = (
        table.Panel()
        .title(title)
        .datasource(SOURCE)
        .with_target(Query(query))
        .with_transformation(model.DataTransformerConfig("organize", options=organize))
        .sort_by([TableSortByFieldState().display_name(first).desc(True)])
        .cell_options(common.TableAutoCellOptions())
        .span(24)
    )
    for name, properties in columns.items():
        if properties:
            shown = name.capitalize() if name in tags else name
            panel.override_by_name(shown, overrides(properties))
    return panel


def trend(
    title: str, unit: str, *queries: Query, bridged: bool = True, from_zero: bool = True
) -> timeseries.Panel:
    """Unless `bridged`, every gap in the data shows as one."""
    panel = (
        timeseries.Panel()
        .title(title)
        .datasource(SOURCE)
        .targets(list(queries))
        .unit(unit)
        .span_nulls(_BRIDGED_UNDER_MS if bridged else False)
        .legend(VizLegendOptions().show_legend(True))
        .tooltip(VizTooltipOptions().mode(common.TooltipDisplayMode.MULTI))
        .span(12)
        .height(8)
    )
    return panel.min(0) if from_zero else panel


def timeline(title: str, query: Query, mapping: object) -> statetimeline.Panel:
    return (
        statetimeline.Panel()
        .title(title)
        .datasource(SOURCE)
        .with_target(query)
        .mappings([mapping])
        # Grafana's default, by thresholds, would put their ranges in place of the mapped words.
        .color_scheme(dashboard.FieldColor().mode(model.FieldColorModeId.FIXED).fixed_color("gray"))
        .merge_values(True)
        .span_nulls(_BRIDGED_UNDER_MS)
        .legend(VizLegendOptions().show_legend(False))
        .tooltip(VizTooltipOptions().mode(common.TooltipDisplayMode.SINGLE))
        .height(8)
    )


def heat_map(title: str, query: Query) -> heatmap.Panel:
    """Each series is a row, named by its frequency."""
    colours = heatmap.HeatmapColorOptions().mode("scheme").scheme("Viridis").steps(64)
    return (
        heatmap.Panel()
        .title(title)
        .datasource(SOURCE)
        .with_target(query)
        .calculate(False)
        .color(colours)
        .cell_gap(0)
        .cell_values(heatmap.CellValues().unit("dB").decimals(0))
        .y_axis(heatmap.YAxisConfig().unit("hertz"))
        .tooltip(heatmap.HeatmapTooltip().mode(common.TooltipDisplayMode.SINGLE))
        .max_data_points(300)
        .span(24)
        .height(11)
    )
