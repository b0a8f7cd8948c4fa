"""What has been scanned and mailed, in SQLite. Each fact is one row, written in one transaction."""

import datetime as dt
import json
import sqlite3
from collections.abc import Iterator
from contextlib import closing, contextmanager
from pathlib import Path
from typing import Any

from hotscan.messages.errors import InputError
from hotscan.messages.notes import log

Record = dict[str, Any]

FORMAT = 1
PATIENCE = 4 * 3600  # seconds to wait for another run
SCHEMA = f"""
    BEGIN;
    CREATE TABLE scans (series TEXT, night TEXT, record TEXT NOT NULL, PRIMARY KEY (series, night));
    CREATE TABLE nights (night TEXT PRIMARY KEY, delivered INTEGER NOT NULL, record TEXT NOT NULL);
    CREATE TABLE mails (message TEXT, recipient TEXT, PRIMARY KEY (message, recipient));
    PRAGMA user_version = {FORMAT};
    COMMIT;
"""


class State:
    def __init__(self, database: sqlite3.Connection) -> None:
        self.database = database

    def _record(self, query: str, *values: object) -> Record | None:
        row = self.database.execute(query, list(map(str, values))).fetchone()
        return row and json.loads(row[0])

    def scan(self, series: str, night: dt.date) -> Record | None:
        return self._record("SELECT record FROM scans WHERE series = ? AND night = ?", series, night)

    def latest_scan(self, series: str) -> Record | None:
        return self._record("SELECT record FROM scans WHERE series = ? ORDER BY night DESC", series)

    def add_scan(self, record: Record) -> None:
        self.database.execute("INSERT INTO scans VALUES (?, ?, ?)", (record["name"], record["night"], _text(record)))

    def night(self, night: dt.date) -> Record | None:
        return self._record("SELECT record FROM nights WHERE night = ?", night)

    def latest_night(self) -> Record | None:
        """Of those whose feed was whole."""
        return self._record("SELECT record FROM nights WHERE delivered ORDER BY night DESC")

    def first_night(self, until: dt.date) -> Record | None:
        return self._record("SELECT record FROM nights WHERE night <= ? ORDER BY night", until)

    def sights(self, before: dt.date, nights: int) -> list[Record]:
        """What the latest live nights saw of their last days, at their first attempt."""
        query = "SELECT json_extract(record, '$.sight') AS sight FROM nights WHERE night < ? AND sight IS NOT NULL"
        rows = self.database.execute(f"{query} ORDER BY night DESC LIMIT ?", (str(before), nights))
        return [json.loads(sight) for (sight,) in rows]

    def put_night(self, record: Record) -> None:
        values = record["date"], record["problem"] is None, _text(record)
        self.database.execute("INSERT OR REPLACE INTO nights VALUES (?, ?, ?)", values)

    def recipients(self, message: str) -> set[str]:
        return {row[0] for row in self.database.execute("SELECT recipient FROM mails WHERE message = ?", [message])}

    def add_recipients(self, message: str, recipients: list[str]) -> None:
        self.database.execute("INSERT INTO mails SELECT ?, value FROM json_each(?)", (message, json.dumps(recipients)))


def _text(record: Record) -> str:
    return json.dumps(record, separators=(",", ":"), allow_nan=False)


@contextmanager
def open_state(folder: Path) -> Iterator[State]:
    """One run at a time: the others wait. The system lifts the lock if its holder dies."""
    path = folder / "state.sqlite"
    try:
        folder.mkdir(parents=True, exist_ok=True)
        lock = sqlite3.connect(folder / "state.lock", timeout=0, isolation_level=None)
    except (OSError, sqlite3.Error) as error:
        raise InputError(f"Cannot write to the folder {folder} ({error}). Choose another --out.") from None
    with closing(lock), closing(sqlite3.connect(path, timeout=60, isolation_level=None)) as database:
        try:
            _acquire(lock)
            version = database.execute("PRAGMA user_version").fetchone()[0]
            if version == 0 and not database.execute("SELECT 1 FROM sqlite_master").fetchone():
                database.executescript(SCHEMA)
            elif version != FORMAT:
                raise InputError(
                    f"{path} has format {version}, not {FORMAT}. Upgrade hotscan, or choose another --out."
                )
        except sqlite3.Error as error:
            raise InputError(
                f"Cannot open {path} ({error}). Restore it from a backup, or choose another --out."
            ) from None
        try:
            yield State(database)
        except sqlite3.Error as error:
            raise InputError(
                f"Cannot write {path} ({error}); what was there is kept. Make room on the disk, and run again."
            ) from None


def _acquire(lock: sqlite3.Connection) -> None:
    lock.execute("PRAGMA busy_timeout = 500")  # short waits, so that Ctrl-C is heard
    for attempt in range(2 * PATIENCE):
        try:
            lock.execute("BEGIN EXCLUSIVE")
            return
        except sqlite3.OperationalError as error:
            if error.sqlite_errorcode != sqlite3.SQLITE_BUSY:
                raise
            if attempt == 0:
                log.info("Another run is using this folder; waiting for it.")
    raise InputError(f"Another run has held the state for {PATIENCE // 3600} hours. End it, and run again.")
