"""`[mqtt]`, `[http]` and `[journal]`: where messages go."""

from trilac_daemon.config.section import Section


class MqttConfig(Section):
    broker: str = "embedded"
    listen: str = "127.0.0.1:1883"


class HttpConfig(Section):
    listen: str = "127.0.0.1:8080"


class JournalConfig(Section):
    dir: str = "journal"
