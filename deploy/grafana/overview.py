"""The tables of machines and of alarms, and what the dashboards share with them."""

from grafana_foundation_sdk.builders import table
from panels import between, chosen, coloured, grid, steps, without_rows, words

# Six heartbeats missed.
SILENT_S = 60
# A silent machine must not drop off a table when the time range has moved past its last point.
LATELY = "time > ${__to}ms - ${lookback} AND time <= ${__to}ms"
SILENCE_S = '(${__to} / 1000.0 - last("heartbeat_s"))'
_UNWATCHED_RANK = 10

MACHINE, SENSORS = chosen("machine"), chosen("machine", "sensor")
# All is ".*". It matches every machine's name, and so also a database that has no tag `test` yet.
OF_TEST = f'({chosen("test")} OR "machine" =~ /^${{test:regex}}$/)'
# No alarm has no colour, since a check may have been unable to run.
RANKS = words(
    {
        0: ("No alarm", "transparent"),
        1: ("WARNING", "yellow"),
        2: ("ALARM", "orange"),
        3: ("TRIP", "red"),
    }
)
ZONE_COLOURS = {"A": "green", "B": "blue", "C": "orange", "D": "red"}
WIDE = {"custom.minWidth": 200, "custom.wrapText": True, "custom.inspect": True}
_NARROW = {"custom.width": 100}
TO_MACHINE = {
    "custom.width": 140,
    "links": [
        {
            "title": "Show the evidence",
            "url": "/d/rigwatch-machine?var-machine=${__value.raw:percentencode}"
            "&${__url_time_range}",
        }
    ],
}


def latest(measurement: str, where: str, by: str, values: dict[str, str]) -> str:
    columns = ", ".join(f'{value} AS "{name}"' for name, value in values.items())
    return f'SELECT {columns} FROM "{measurement}" WHERE {where} AND {LATELY} GROUP BY {by}'


def machines(title: str) -> table.Panel:
    """InfluxQL has no `if`, so sums stand in: a silent daemon outranks any alarm, and a life that
    is no longer known turns into -1."""
    unwatched = f'last("blind") + floor({SILENCE_S} / {SILENT_S})'
    values = {
        "Status": f'last("alarm_rank") + {_UNWATCHED_RANK} * ({unwatched})',
        "Not sure, since": 'last("unsure")',
        "What": 'last("alarm_message")',
        "Do": 'last("alarm_advice")',
        "Act within": '(last("life_p10_h") + 1) * last("life_known") - 1',
        "Bearing": 'last("life_bearing")',
        "Zone": 'last("iso_zone")',
        "State": 'last("state")',
        "Alarm": 'last("alarm_state")',
        "Daemon": SILENCE_S,
    }
    blind = {"text": "NOT WATCHED", "color": "purple"}
    alive = {"text": "alive", "color": "transparent"}
    columns = {
        "machine": TO_MACHINE,
        "Status": coloured(
            RANKS,
            between(_UNWATCHED_RANK, 1e9, blind),
            {"type": "special", "options": {"match": "null", "result": blind}},
        )
        | {"custom.width": 140},
        "Act within": _NARROW
        | {
            "unit": "suffix:h",
            "decimals": 0,
            "noValue": "not known",
            "mappings": [words({-1: ("not known", "text")}), between(0, 1, {"text": "under 1 h"})],
        },
        "What": WIDE,
        "Do": WIDE,
        "Not sure, since": WIDE,
        # A laptop's screen ends about here.
        "Bearing": _NARROW,
        # A good zone has no colour, since it may be a dead daemon's last word.
        "Zone": coloured(words({zone: (zone, ZONE_COLOURS[zone]) for zone in "CD"}))
        | {"custom.width": 60},
        "State": _NARROW,
        "Alarm": _NARROW,
        "Daemon": coloured(
            between(-1, SILENT_S, alive),
            thresholds=steps("purple"),
        )
        | _NARROW
        | {"unit": "s", "decimals": 0, "noValue": "never heard"},
    }
    query = latest("summary", MACHINE, '"machine"', values)
    panel = grid(title, query, columns, first="Status")
    return panel.with_transformation(without_rows("State", "removed")).description(
        "NOT WATCHED: the daemon is silent, no data comes, or no sensor works. The rest of the row "
        "is then the last that was known. Act within: the operating hours that the most worn "
        "bearing lasts nine times in ten. Daemon: how long it has been silent."
    )


def standing_alarms() -> table.Panel:
    last_said = (
        'SELECT last("rank") AS "rank", "state", "title", "deadline", "advice", "message", "note", '
        f'"since_s" FROM "case" WHERE {MACHINE} AND {LATELY} GROUP BY "machine", "case"'
    )
    query = (
        'SELECT "rank" AS "Level", "state" AS "State", "title" AS "What", "deadline" AS "By when", '
        '"advice" AS "Do", "message" AS "Seen", "note" AS "Note", "since_s" * 1000 AS "Since" '
        f'FROM ({last_said}) WHERE "rank" > 0 GROUP BY "machine", "case"'
    )
    columns = {"machine": TO_MACHINE, "Level": coloured(RANKS) | _NARROW}
    columns |= {
        "What": WIDE,
        "By when": WIDE,
        "Do": WIDE,
        "Seen": WIDE,
        "State": _NARROW,
        "Note": {},
    }
    columns |= {"Since": {"unit": "dateTimeAsIso"}, "case": {}}
    return grid("Standing cases", query, columns, first="Level")


def tests() -> table.Panel:
    values = 'max("test_h") AS "Running hours", last("stop_message") AS "Stop request"'
    where = f"""{MACHINE} AND {OF_TEST} AND "test" != '' AND $timeFilter"""
    query = f'SELECT {values} FROM "summary" WHERE {where} GROUP BY "test"'
    columns = {"test": {}, "Running hours": {"decimals": 2}, "Stop request": WIDE}
    return grid("Tests in this time range", query, columns, first="Running hours")


def verdicts() -> table.Panel:
    counts = {"Repaired": "repaired", "False alarm": "false_alarm", "Normal": "normal"}
    sums = {title: f'sum("{field}")' for title, field in counts.items()}
    sums["Right"] = 'mean("repaired")'
    values = ", ".join(f'{value} AS "{title}"' for title, value in sums.items())
    query = f'SELECT {values} FROM "verdict" WHERE {MACHINE} AND $timeFilter GROUP BY "machine"'
    columns = {"machine": TO_MACHINE} | {title: {} for title in counts}
    columns |= {"Right": {"unit": "percentunit", "decimals": 0}}
    return grid("Verdicts in this time range", query, columns, first="Repaired").description(
        "How staff closed the alarms. Right: the share that ended in a repair. Normal: the change "
        "was real, and harmless. Widen the time range to count a month or a year."
    )
