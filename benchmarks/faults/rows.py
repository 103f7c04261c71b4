"""Every row, with what must hold."""

from benchmarks.faults import crashes, disk, endurance, influx_answers, outages, sources

_ALONE = "a clear alarm, no false fault, and other machines go on"
_FLAT = "memory, open files and time per window stay flat"
ROWS = {
    "kills": (crashes.kills, "nothing committed is lost, and no alarm is raised twice"),
    "broker": (outages.broker_fails, "all else goes on, the cause shows, retained topics return"),
    "database": (outages.database_fails, "all else goes on, the cause shows, no point is lost"),
    "backlog": (outages.backlog, "a week fits the default cap, and drains behind new alarms"),
    "answers": (influx_answers.answers, "400, 413, 429 and 500 lose nothing and block nothing"),
    "disk": (disk.disk_full, "alarms go out, and storing resumes by itself"),
    "device": (sources.bad_device, _ALONE),
    "clock": (sources.clock_steps, "no false fault, no window out of order, no hours made up"),
    "exception": (sources.broken_analysis, _ALONE),
    "workers": (sources.lost_workers, "a dead or hung one costs a window, and raises an alarm"),
    "overload": (sources.overload, "whole windows are dropped and counted, in bounded memory"),
    "days": (endurance.thirty_days, _FLAT),
    "minutes": (endurance.thirty_minutes, _FLAT),
}
