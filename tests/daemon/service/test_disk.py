"""The journal's promises, against a daemon that is killed and a disk that fails."""

import contextlib
import itertools
import resource
import shutil
import signal
import sqlite3
import sys
import threading

from tests.support.cli import messages, trilac
from tests.support.service import ON_A_DISK_THAT_STALLS, Daemon, Subscriber, wait_for
from tests.support.vessel import epoch, epochs, survey, unbroken
from trilac_daemon.journal.days import find_days


def exported(journal, kind=None):
    result = trilac("export", journal, "--format", "jsonl")
    assert result.returncode == 0, result.stderr
    return messages(result.stdout, kind)


def copied(journal, elsewhere):
    """What the disk alone holds."""
    return shutil.copytree(journal, elsewhere, ignore=shutil.ignore_patterns("tail-in-memory", "*-shm"))


def test_after_kill_9_the_journal_has_all_that_was_received_and_replays_it(tmp_path, pty, mosquitto):
    numbers = itertools.count()
    with (
        Subscriber(mosquitto.port) as subscriber,
        Daemon(tmp_path, survey(pty.path), mosquitto) as daemon,
    ):
        for count in (30, 200, 75):
            killed = threading.Event()

            def talk(killed=killed):
                while not killed.wait(0.002):
                    pty.write(epoch(next(numbers)))

            talking = threading.Thread(target=talk, daemon=True)
            talking.start()
            subscriber.wait("fix", len(subscriber.of("fix")) + count)
            daemon.kill()
            killed.set()
            talking.join()
            wait_for(lambda: subscriber.of("status")[-1]["seq"] == 0, "the last will")
            assert subscriber.of("status")[-1]["online"] is False
            kept = exported(daemon.journal)
            assert all(message in kept for message in subscriber.messages if message["seq"])
            daemon.start()
        daemon.stop()
        fixes = exported(daemon.journal, "fix")
        wait_for(lambda: subscriber.of("fix")[-1] == fixes[-1], "the last fix")
    assert unbroken(subscriber.of("fix") + fixes)
    assert [fix["seq"] for fix in fixes] == list(range(1, len(fixes) + 1))
    for path in daemon.journal.glob("*.sqlite"):
        with contextlib.closing(sqlite3.connect(path)) as database:
            assert database.execute("PRAGMA integrity_check").fetchall() == [("ok",)]
    assert messages(trilac("replay", daemon.config, "--journal", daemon.journal).stdout, "fix") == fixes


def test_a_full_disk_raises_the_alarm_stops_no_fix_and_loses_nothing(tmp_path, pty):
    with Daemon(tmp_path, survey(pty.path)) as daemon, Subscriber(daemon.mqtt_port) as subscriber:
        pty.write(epochs(0, 5))
        subscriber.wait("fix", 5)
        _, hard = resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (0, hard))  # the kernel now refuses its every write
        pty.write(epochs(5, 10))
        wait_for(lambda: "journal-failed" in daemon.alarms(), "the alarm")
        pty.write(epochs(10, 15))
        fixes = subscriber.wait("fix", 15)
        resource.prlimit(daemon.process.pid, resource.RLIMIT_FSIZE, (hard, hard))
        wait_for(lambda: "journal-failed" not in daemon.alarms(), "the recovery")
        daemon.kill()
        assert exported(daemon.journal, "fix") == fixes


def test_a_stalled_disk_stops_no_fix_and_loses_none_even_if_the_daemon_is_killed_meanwhile(tmp_path, pty, mosquitto):
    command = [sys.executable, "-c", ON_A_DISK_THAT_STALLS]
    with (
        Subscriber(mosquitto.port) as subscriber,
        Daemon(tmp_path, survey(pty.path), mosquitto, command=command) as daemon,
    ):
        wait_for(lambda: find_days(daemon.journal), "the day's file")
        (tmp_path / "stall").touch()
        pty.write(epochs(0, 5))
        fixes = subscriber.wait("fix", 5)
        assert "stopped answering" in wait_for(lambda: daemon.alarms().get("journal-failed"), "the alarm")["text"]
        assert daemon.get("/api/messages?type=fix") == fixes
        assert exported(copied(daemon.journal, tmp_path / "stalled"), "fix") == []
        (tmp_path / "stall").unlink()
        wait_for(lambda: "journal-failed" not in daemon.alarms(), "the recovery")
        assert exported(copied(daemon.journal, tmp_path / "recovered"), "fix") == fixes

        (tmp_path / "stall").touch()
        pty.write(epochs(5, 10))
        subscriber.wait("fix", 10)
        daemon.kill()
        assert exported(daemon.journal, "fix") == subscriber.of("fix")
        (tmp_path / "stall").unlink()
        daemon.start()
        pty.write(epoch(10))
        wait_for(lambda: subscriber.of("fix")[-1]["seq"] == 11, "the next seq")
    assert unbroken(subscriber.of("fix"))


def test_after_a_power_cut_the_filed_records_remain_and_seq_jumps(tmp_path, pty, mosquitto):
    def filed():
        with contextlib.closing(sqlite3.connect(find_days(daemon.journal)[-1].path)) as database:
            return database.execute("SELECT max(seq) FROM messages WHERE type = 'fix'").fetchone()[0]

    with Subscriber(mosquitto.port) as subscriber:
        with Daemon(tmp_path, survey(pty.path), mosquitto) as daemon:
            pty.write(epochs(0, 5))
            wait_for(lambda: find_days(daemon.journal) and filed() == 5, "filing")
            # What was synced, and nothing that was in memory: a copy elsewhere has no counters.
            daemon.process.send_signal(signal.SIGSTOP)
            shutil.copytree(
                daemon.journal, tmp_path / "later/journal", ignore=shutil.ignore_patterns("tail-*", "*-shm")
            )
            daemon.process.send_signal(signal.SIGCONT)
            pty.write(epochs(5, 10))
            before = subscriber.wait("fix", 10)
        with Daemon(tmp_path / "later", survey(pty.path), mosquitto) as later:
            pty.write(epoch(10))
            *kept, new = wait_for(lambda: len(page := later.get("/api/messages?type=fix")) == 6 and page, "a new fix")
    assert kept == before[:5]
    assert new["seq"] > 10
