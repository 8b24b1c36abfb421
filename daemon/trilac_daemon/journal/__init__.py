"""The journal: every byte received and every message published, in one SQLite file a day."""
