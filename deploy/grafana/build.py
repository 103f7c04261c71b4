"""Writes the dashboards' JSON into a folder: make dashboards."""

import json
import sys
from pathlib import Path

from grafana_foundation_sdk.builders import dashboard, timeseries
from grafana_foundation_sdk.cog.encoder import JSONEncoder
from grafana_foundation_sdk.models.dashboard import DashboardCursorSync
from overview import (
    LATELY,
    MACHINE,
    OF_TEST,
    RANKS,
    SENSORS,
    SILENCE_S,
    SILENT_S,
    TO_MACHINE,
    WIDE,
    ZONE_COLOURS,
    latest,
    machines,
    standing_alarms,
    tests,
    verdicts,
)
from panels import (
    SOURCE,
    Query,
    chosen,
    coloured,
    grid,
    heat_map,
    lookback,
    over_time,
    overrides,
    steps,
    timeline,
    trend,
    variable,
    words,
)

# Third octaves from 10 Hz to 20 kHz, as the `spectrum` measurement names them.
_BANDS_HZ = [round(float(f"{10 ** (number / 10):.3g}")) for number in range(10, 44)]
TESTED, TESTED_SENSORS = f"{MACHINE} AND {OF_TEST}", f"{SENSORS} AND {OF_TEST}"
_STOPS = words({0: ("None", "transparent"), 1: ("STOP", "red")})


def per_sensor(title: str, unit: str, field: str, *more: Query) -> timeseries.Panel:
    query = over_time(f'max("{field}")', "vibration", TESTED_SENSORS, "sensor")
    return trend(title, unit, Query(query, "$tag_sensor"), *more)


def per_defect(title: str, field: str) -> timeseries.Panel:
    query = over_time(f'max("{field}")', "defect", TESTED, "bearing", "line")
    return trend(title, "suffix:g", Query(query, "$tag_bearing $tag_line"))


def confidence(title: str, measurement: str) -> timeseries.Panel:
    query = over_time('max("confidence")', measurement, TESTED, "fault", "component")
    return trend(title, "percentunit", Query(query, "$tag_component $tag_fault"), bridged=False)


def values() -> timeseries.Panel:
    """A value may be too low as well as too high, so both ends of each interval show."""
    ends = 'max("value") AS "highest", min("value") AS "lowest"'
    query = over_time(ends, "value", f"{TESTED} AND {chosen('name')}", "name", "unit")
    panel = trend(
        "Value: $name", "none", Query(query, "$tag_name $col, $tag_unit"), from_zero=False
    )
    return panel.repeat("name").repeat_direction("h").max_per_row(3).span(24)


def dashed(color: str | None = None) -> list[object]:
    colour = {"color": {"mode": "fixed", "fixedColor": color}} if color else {}
    return overrides({"custom.lineStyle": {"fill": "dash", "dash": [10, 10]}} | colour)


def plant() -> dashboard.Dashboard:
    history = over_time('max("alarm_rank")', "summary", f'{MACHINE} AND "blind" = 0', "machine")
    return (
        board("plant", "Plant", "24h")
        .with_variable(variable("machine", "summary", many=True))
        .with_panel(machines("Which machine needs what, and by when").height(11))
        .with_panel(standing_alarms().height(8))
        .with_panel(timeline("Worst alarm", Query(history, "$tag_machine"), RANKS).span(24))
        .with_panel(verdicts().height(8))
    )


def machine() -> dashboard.Dashboard:
    def of_machine(values: str, measurement: str, *by: str) -> str:
        return over_time(values, measurement, TESTED, *by)

    alarm = over_time('min("iso_alarm_mm_s")', "vibration", TESTED_SENSORS, "sensor")
    trip = over_time('min("iso_trip_mm_s")', "vibration", TESTED_SENSORS)
    velocity = (
        per_sensor(
            "Velocity RMS against the ISO 10816 limits",
            "suffix:mm/s",
            "velocity_rms_mm_s",
            Query(alarm, "$tag_sensor ALARM", "B"),
            Query(trip, "TRIP", "C"),
        )
        .description("Each sensor's ALARM level rests on its own baseline.")
        .override_by_query("B", dashed("orange"))
        .override_by_query("C", dashed("red"))
    )
    zones = timeline(
        "ISO 10816 zone",
        Query(
            over_time('max("iso_zone_rank")', "vibration", TESTED_SENSORS, "sensor"), "$tag_sensor"
        ),
        words(dict(enumerate(ZONE_COLOURS.items(), 1))),
    )
    # The 1 keeps a silent band from minus infinity, which InfluxDB cannot send.
    levels_db = ", ".join(
        f'20 * log10(1 + 1000000 * max("hz_{hz:06d}")) AS "{hz}"' for hz in _BANDS_HZ
    )
    spectrum = heat_map(
        "Spectrum: third octaves in dB re 1 µg, on the loudest chosen sensor",
        Query(over_time(levels_db, "spectrum", TESTED_SENSORS), "$col"),
    )
    of_bearing = f"{TESTED} AND {chosen('bearing')}"
    bounds = 'last("p10_h") AS "at least", last("p90_h") AS "at most"'
    life = (
        trend(
            "Operating hours left: $bearing",
            "suffix:h",
            Query(over_time('last("p50_h")', "life", of_bearing), "likely"),
            Query(over_time(bounds, "life", of_bearing), "$col", "B"),
        )
        .description("The band holds the true life eight times in ten.")
        .override_by_query("B", dashed("blue"))
        .override_by_name(
            "at most", overrides({"custom.fillBelowTo": "at least", "custom.fillOpacity": 15})
        )
        .repeat("bearing")
        .repeat_direction("h")
        .max_per_row(2)
        .span(24)
    )
    suspected = confidence("Suspected faults", "suspected").description(
        "Real evidence that falls short of a finding. It raises no alarm."
    )
    events = Query(
        'SELECT "change" AS "title", "message" AS "text", "level" AS "tags" FROM "alarm" '
        f"WHERE {TESTED} AND $timeFilter ORDER BY time DESC LIMIT 500"
    )
    hours = Query(of_machine('last("operating_h")', "usage", "bearing"), "$tag_bearing")
    stop = over_time('max("stop")', "summary", TESTED)
    speed = Query(of_machine('mean("speed_rpm")', "vibration"), "speed")
    return (
        board("machine", "Machine", "6h")
        .with_variable(variable("machine", "summary", many=False))
        .with_variable(variable("test", "summary", MACHINE, many=True).all_value(".*"))
        .with_variable(variable("sensor", "vibration", MACHINE, many=True))
        .with_variable(variable("bearing", "life", MACHINE, many=True))
        .with_variable(variable("name", "value", MACHINE, many=True).label("Value"))
        .annotation(
            dashboard.AnnotationQuery()
            .name("Alarms")
            .datasource(SOURCE)
            .icon_color("red")
            .target(events)
        )
        .with_panel(machines("Now").height(5))
        .with_panel(velocity)
        .with_panel(zones.span(12))
        .with_panel(per_defect("Defect frequencies in the envelope", "envelope_g"))
        .with_panel(per_defect("Defect frequencies in the spectrum", "spectrum_g"))
        .with_panel(spectrum)
        .with_panel(life)
        .with_panel(values())
        .with_panel(per_sensor("Acceleration RMS", "suffix:g", "rms_g").span(8))
        .with_panel(per_sensor("Peak", "suffix:g", "peak_g").span(8))
        .with_panel(per_sensor("Kurtosis (3 for noise)", "none", "kurtosis").span(8))
        .with_panel(confidence("Confidence of findings", "fault"))
        .with_panel(suspected)
        .with_panel(trend("Speed", "rotrpm", speed))
        .with_panel(trend("Operating hours", "suffix:h", hours))
        .with_panel(timeline("Stop request", Query(stop, "stop"), _STOPS).span(12).height(5))
        .with_panel(tests().span(12).height(5))
        .with_panel(standing_alarms().height(7))
        .with_panel(verdicts().height(4))
    )


def daemon() -> dashboard.Dashboard:
    def health(title: str, unit: str, field: str, by: str) -> timeseries.Panel:
        where = {"machine": chosen("node", "machine"), "sink": of_sinks, "": of_nodes}[by]
        query = over_time(f'max("{field}")', "daemon", where, *filter(None, ("node", by)))
        alias = f"$tag_node $tag_{by}" if by else "$tag_node"
        # Heartbeats come a little over 10 s apart, so a shorter interval would show false gaps.
        return trend(title, unit, Query(query, alias), bridged=False).interval("20s").span(8)

    of_nodes = f"""{chosen("node")} AND "machine" = '' AND "sink" = ''"""
    of_sinks = f"""{chosen("node")} AND "sink" != ''"""
    silence = {"unit": "s", "decimals": 0}
    silence |= coloured(thresholds=steps("green", (SILENT_S, "purple")))
    problem = {"Problem": 'last("problem")'}
    nodes = latest(
        "daemon",
        of_nodes,
        '"node"',
        {"Silent for": SILENCE_S, "Store, MB": 'last("store_mb")'} | problem,
    )
    sources = latest(
        "daemon",
        chosen("node", "machine"),
        '"node", "machine"',
        {"No data for": 'last("silent_s")'} | problem,
    )
    sinks = latest(
        "daemon",
        of_sinks,
        '"node", "sink"',
        {name.capitalize(): f'last("{name}")' for name in ("address", "backlog", "refused")}
        | problem,
    )
    sensors = (
        f'SELECT last("sensor_health") AS "Health", "rate_hz" AS "Rate, Hz" FROM "vibration" '
        f'WHERE {SENSORS} AND {LATELY} GROUP BY "machine", "sensor"'
    )
    working = coloured(words({"ok": ("ok", "transparent")}), thresholds=steps("orange"))
    tables = [
        grid(
            "Daemons",
            nodes,
            {"node": {}, "Silent for": silence, "Store, MB": {}, "Problem": WIDE},
            first="Silent for",
        ),
        grid(
            "Sinks, at the last heartbeat",
            sinks,
            {name: {} for name in ("node", "sink", "Address", "Backlog", "Refused")}
            | {"Problem": WIDE},
            first="Backlog",
        ),
        grid(
            "Sources, at the last heartbeat",
            sources,
            {"node": {}, "machine": TO_MACHINE, "No data for": {"unit": "s"}, "Problem": WIDE},
            first="No data for",
        ),
        grid(
            "Sensors, at their last window",
            sensors,
            {"machine": TO_MACHINE, "sensor": {}, "Health": working, "Rate, Hz": {}, "Time": {}},
            first="Time",
        ),
    ]
    built = (
        board("daemon", "Daemon health", "6h")
        .with_variable(variable("node", "daemon", many=True))
        .with_variable(variable("machine", "daemon", chosen("node"), many=True))
        .with_variable(variable("sensor", "vibration", MACHINE, many=True))
    )
    for panel in tables:
        built.with_panel(panel.span(12).height(8))
    return (
        built.with_panel(health("Lag from window to report", "s", "lag_s", "machine"))
        .with_panel(health("Time per window", "ms", "window_ms", "machine"))
        .with_panel(health("Windows dropped since the start", "none", "dropped_windows", "machine"))
        .with_panel(health("Backlog", "none", "backlog", "sink"))
        .with_panel(health("Records dropped unsent", "none", "dropped_unsent", ""))
        .with_panel(health("Store", "decmbytes", "store_mb", ""))
    )


def board(name: str, title: str, past: str) -> dashboard.Dashboard:
    others = dashboard.DashboardLink("rigwatch").type("dashboards").tags(["rigwatch"])
    return (
        dashboard.Dashboard(title)
        .uid(f"rigwatch-{name}")
        .tags(["rigwatch"])
        .time(f"now-{past}", "now")
        .refresh("30s")
        .tooltip(DashboardCursorSync.CROSSHAIR)
        .link(others.keep_time(True))
    )


def without_sdk_defaults(part: dict[str, object]) -> dict[str, object]:
    """Some are not in Grafana's schema, and one would hide the links in a menu."""
    return {
        key: value
        for key, value in part.items()
        if key not in ("auto", "auto_count", "auto_min", "footer") and value != "inControlsMenu"
    }


def main(folder: Path) -> None:
    for make in (plant, machine, daemon):
        built = make().with_variable(lookback()).build()
        for number, panel in enumerate(built.panels, 1):
            panel.id_val = number
        plain = json.loads(json.dumps(built, cls=JSONEncoder), object_hook=without_sdk_defaults)
        text = json.dumps(plain, indent=2, sort_keys=True, ensure_ascii=False)
        (folder / f"{make.__name__}.json").write_text(text + "\n", "utf-8")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
