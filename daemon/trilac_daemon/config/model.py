"""The whole configuration file."""

from pydantic import Field

from trilac_daemon.config.devices import DeviceConfig
from trilac_daemon.config.positioning import QualityConfig, TrackConfig
from trilac_daemon.config.section import Section
from trilac_daemon.config.service import HttpConfig, JournalConfig, MqttConfig
from trilac_daemon.config.survey import SurveyConfig


class VesselConfig(Section):
    id: str = "vessel"


class GeodesyConfig(Section):
    crs: str | None = None
    transformation: str | None = None


class StationConfig(Section):
    name: str
    code: str | int | None = None
    lat: str | float | None = None
    lon: str | float | None = None
    easting: float | None = None
    northing: float | None = None
    height_m: float = 0.0
    calibration_m: float = 0.0


class Config(Section):
    vessel: VesselConfig = VesselConfig()
    geodesy: GeodesyConfig = GeodesyConfig()
    stations: tuple[StationConfig, ...] = ()
    devices: tuple[DeviceConfig, ...] = Field(min_length=1)
    track: TrackConfig = TrackConfig()
    quality: QualityConfig = QualityConfig()
    survey: SurveyConfig = SurveyConfig()
    mqtt: MqttConfig = MqttConfig()
    http: HttpConfig = HttpConfig()
    journal: JournalConfig = JournalConfig()
