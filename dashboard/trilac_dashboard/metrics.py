"""Figures for Prometheus, gathered when it asks, so that they cost the fixes nothing."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from trilac_dashboard.hub import Hub

CONTENT_TYPE = "text/plain; version=0.0.4; charset=utf-8"


class Figure(NamedTuple):
    name: str  # a counter's ends in _total
    meaning: str
    value: float | Mapping[str, float]  # or one for each value of the label
    label: str = ""


def hub_figures(hub: Hub) -> list[Figure]:
    return [
        Figure("messages_total", "Messages published", dict(hub.published), "type"),
        Figure("websocket_clients", "Clients connected to /ws", len(hub.clients)),
        Figure("websocket_missed_total", "Messages that slow clients missed", hub.missed),
    ]


def exposition(figures: Iterable[Figure]) -> bytes:
    # Imported here, because most daemons are never asked.
    from prometheus_client import CollectorRegistry, Metric, ProcessCollector, generate_latest

    metrics = []
    for name, meaning, value, label in figures:
        metric = Metric(
            f"trilac_{name.removesuffix('_total')}", meaning, "counter" if name.endswith("_total") else "gauge"
        )
        for key, number in value.items() if isinstance(value, Mapping) else [("", value)]:
            metric.add_sample(f"trilac_{name}", {label: key} if label else {}, number)
        metrics.append(metric)

    class Gathered:
        def collect(self) -> list[Metric]:
            return metrics

    registry = CollectorRegistry()
    registry.register(Gathered())
    ProcessCollector(registry=registry)
    return generate_latest(registry)
