"""Deliverables: a journal, or a replay's output, in the formats that a survey is handed over in."""
