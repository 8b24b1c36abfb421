"""Ten times the epochs, rows or journal, beside itself: time should be linear, and memory flat.

`export` does the same for soundings.
"""

from benchmarks.measure import cost
from benchmarks.rig import scratch
from benchmarks.solving import TABLE_ROWS, survey, write_log, write_table
from tests.support.journals import journal_of_logs
from trilac_daemon.config.project import load_project

EPOCHS = 60_000


def costs(folder, ranges_m):
    replay = write_log(folder, "trisponder", ranges_m[: len(ranges_m) * EPOCHS // TABLE_ROWS])
    config = replay[1]
    journal = journal_of_logs(folder / "journal", load_project(config), [("dmu", folder / "dmu.log")])
    return {
        "replay of a log": cost(*replay),
        "replay --smooth": cost(*replay, "--smooth"),
        "replay --journal": cost("replay", config, "--journal", journal),
        "export --format jsonl": cost("export", journal, "--format", "jsonl"),
        "fix --table": cost(*write_table(folder, ranges_m)),
    }


def main():
    ranges_m = survey(TABLE_ROWS)[1]
    with scratch() as small, scratch() as large:
        before, after = costs(small, ranges_m[: TABLE_ROWS // 10]), costs(large, ranges_m)
    print(f"{EPOCHS // 10:,} and {EPOCHS:,} epochs; {TABLE_ROWS // 10:,} and {TABLE_ROWS:,} rows")
    for name, used in before.items():
        print(f"{name:22}{used.beside(after[name])}")


if __name__ == "__main__":
    main()
