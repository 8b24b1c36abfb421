"""`trilac run`."""

import gc

from trilac_daemon.cli.arguments import ConfigArgument


def command(config: ConfigArgument) -> None:
    """Run the daemon.

    It reads the instruments, journals everything, and publishes to MQTT and the dashboard. It waits for devices and
    brokers that are absent, and stops cleanly on Ctrl-C or SIGTERM.

    \b
    Example:
      trilac run survey.toml
    """
    gc.disable()  # importing makes little garbage, and looking for it is a sixth of the time to the first fix
    from trilac_daemon.config.project import load_project
    from trilac_daemon.service.daemon import Venue, serve
    from trilac_daemon.service.devices import require_urls
    from trilac_daemon.service.process import run_until_signalled

    gc.freeze()
    gc.enable()
    project = load_project(config)
    require_urls(project, config)
    run_until_signalled(lambda stop: serve(project, Venue.of(project), stop))
