"""`[survey]`: the planned work."""

from trilac_daemon.config.section import Section


class SurveyConfig(Section):
    lines: str | None = None
    pipeline: str | None = None
    tide: str | None = None
