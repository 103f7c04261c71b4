"""Plain words for people who know nothing of spectra, on the page and in alerts alike."""

import re

from rigwatch.models.report.records import NO_ALL_CLEAR, Report

# A message names a flag or a config key only in brackets, such as "(--rpm, or `rpm` in a config)".
_SETUP_HINT = re.compile(r" \((?:--[a-z]|[^()]*`\w+`)[^()]*\)")


def without_setup_hints(text: str) -> str:
    """For a technician, who has neither the command line nor the config at hand."""
    return _SETUP_HINT.sub("", text)


def cannot_tell(report: Report) -> tuple[str, ...]:
    """Each reason once, but for those of life, which go with their bearings."""
    reasons = [
        why
        for key, why in report.unknown.items()
        if key != NO_ALL_CLEAR and not key.startswith("life.")
    ]
    reasons += [why for channel in report.channels for why in channel.unknown.values()]
    return tuple(dict.fromkeys(reasons))


def no_all_clear(report: Report) -> str | None:
    """Why a running machine with no finding is not known to be well."""
    # A report that an earlier release stored has no such key.
    return report.unknown.get(NO_ALL_CLEAR) or report.unknown.get("speed_rpm")
