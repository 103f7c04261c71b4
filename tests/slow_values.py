"""A window's slow values, by their roles."""

from rigwatch.models.measure.values import Role, SlowValue


def slow_values(rpm=None, load=None, load_n=None, temperature_c=None):
    """`load_n` and `temperature_c` are by bearing."""
    roles = [("speed", "rpm", None, rpm), ("load", "", None, load)]
    roles += [("load", "N", *each) for each in (load_n or {}).items()]
    roles += [("temperature", "°C", *each) for each in (temperature_c or {}).items()]
    return {
        f"{bearing}_{kind}" if bearing else kind: SlowValue(
            amount, unit, Role(kind, amount, bearing)
        )
        for kind, unit, bearing, amount in roles
        if amount is not None
    }
