"""`[chart]`: what the dashboard draws under the survey."""

from trilac_daemon.config.section import Section


class ChartConfig(Section):
    backgrounds: tuple[str, ...] = ()  # GeoJSON and MBTiles files, the lowest first
