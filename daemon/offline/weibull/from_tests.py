"""Specimens from the endurance tests in the store, each with its rating life."""

import logging
from contextlib import suppress

from rigwatch.daemon.config.bearing import BearingTable
from rigwatch.daemon.config.duty import DutyKeys
from rigwatch.daemon.config.loader import from_flags
from rigwatch.daemon.config.machine import MachineTable
from rigwatch.daemon.config.root import Config
from rigwatch.daemon.offline.weibull.batches import Specimen
from rigwatch.daemon.store.specimens import stored_tests
from rigwatch.drivers.errors import InputError, suggest
from rigwatch.models.report.specimens import SpecimenTest

log = logging.getLogger(__name__)


def ended_specimens(config: Config, machine: str | None) -> list[Specimen]:
    """Their lives are in hours. The `machine` of each is a condition too."""
    tests = stored_tests(config.state_dir)
    machines = list(dict.fromkeys([*config.machine, *(test.machine for test in tests)]))
    if machine is not None and machine not in machines:
        raise InputError(f'--machine: no machine "{machine}". {suggest(machine, machines)}')
    specimens = []
    for test in (test for test in tests if machine in (None, test.machine)):
        if test.failed is None:
            log.warning('"%s" is still running, and is left out', test.name)
        elif test.failed and not test.life_h:
            log.warning('"%s" failed with no running hours, and is left out', test.name)
        else:
            conditions = {"machine": test.machine} | test.conditions
            rating_h = _rating_h(config.machine.get(test.machine), test)
            specimens.append(Specimen(test.name, test.life_h, test.failed, conditions, rating_h))
    if not specimens:
        raise InputError("no test has ended with a life to fit. End one with `rigwatch test end`")
    return specimens


def _rating_h(table: MachineTable | None, test: SpecimenTest) -> float | str:
    """Of the specimen's weakest bearing at the test's mean speed, or the reason for having none."""
    if table is None:
        return f'the config has no machine "{test.machine}" now'
    counted = test.revolutions and test.operating_h
    if not (rpm := test.revolutions / test.operating_h / 60 if counted else table.rpm):
        return f'the speed of "{test.name}" is not known'
    lives_h = []
    for name, described in table.bearing.items():
        if test.bearings and name not in test.bearings:
            continue
        try:
            bearing = _as_tested(described, test).bearing(name)
        except InputError as error:
            return f'with the conditions of "{test.name}": {str(error).removeprefix(": ")}'
        if (service := bearing.duty.service) and service.load_n is not None:
            own_rpm = rpm * table.train().ratio(bearing.shaft)
            rating = service.rating(own_rpm, service.load_n, service.temperature_c)
            lives_h.append(rating.best_l10_h)
    return min(lives_h) if lives_h else "give the bearing's `load_n` and `c_n`, or --rating-life"


def _as_tested(bearing: BearingTable, test: SpecimenTest) -> BearingTable:
    """A condition that is named as one of the bearing's keys of duty takes that key's place."""
    keys = bearing.model_dump(exclude_unset=True)
    for key in test.conditions.keys() & DutyKeys.model_fields:
        keys[key] = test.conditions[key]
        with suppress(ValueError):
            keys[key] = float(keys[key])
    return from_flags(BearingTable, keys, {})
