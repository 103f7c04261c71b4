"""rigwatch run"""

import logging
import os
import signal

from rigwatch.daemon.commands.options import ConfigFile

log = logging.getLogger(__name__)


def run(config_file: ConfigFile) -> None:
    """Run the daemon. SIGHUP reloads the config."""
    # Until the daemon is up there is nothing to reload, and no reason to die of it.
    signal.signal(signal.SIGHUP, signal.SIG_IGN)
    # Nor is there anything to drain.
    signal.signal(signal.SIGTERM, lambda *_: os._exit(0))

    from rigwatch.daemon.channels.preflight import preflight
    from rigwatch.daemon.commands.display import event_text
    from rigwatch.daemon.config.loader import load_config
    from rigwatch.daemon.config.root import Config
    from rigwatch.daemon.service.logs import throttle_logging
    from rigwatch.daemon.service.process import serve
    from rigwatch.models.monitor.state import Outcome

    def log_events(outcome: Outcome) -> None:
        for event in outcome.events:
            level = logging.WARNING if event.state == "active" else logging.INFO
            log.log(level, "%s", event_text(event, units).plain, extra={"always": True})

    def load(*, live: bool = False) -> Config:
        """A reload leaves devices alone, since the daemon has them open."""
        config = load_config(config_file)
        preflight(config_file, config, live=live)
        return config

    config = load(live=True)
    units = config.shown_units()

    def follow_units(config: Config) -> None:
        nonlocal units
        units = config.shown_units()

    throttle_logging()
    log.info("watching %s; state in %s", ", ".join(config.machine), config.state_dir)
    serve(config, log_events, reload=load, reloaded=follow_units)
