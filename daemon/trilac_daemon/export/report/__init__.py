"""The survey report: one HTML page."""

from trilac_daemon.export.report.page import write_report

__all__ = ["write_report"]
