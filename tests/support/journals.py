"""Makes a journal without running the daemon."""

import time
from datetime import datetime

from trilac_daemon.journal.configuration import run_of
from trilac_daemon.journal.folder import Folder
from trilac_daemon.journal.writer import MAX_UNFILED_BYTES, JournalWriter


def write_journal(folder, project, messages):
    """A journal of these messages (any iterable of dicts), each received at its own time."""
    writer, held = None, Folder(folder)
    for message in messages:
        time_s = datetime.fromisoformat(message["time"]).timestamp()
        writer = writer or JournalWriter(held, run_of(project, time_s, message["simulated"]))
        while writer.unfiled_bytes > MAX_UNFILED_BYTES / 2:
            time.sleep(0.05)
        writer.write(time_s, None, [message])
        writer.published()
    writer.close()
    held.close()
    return folder
