"""A small nightly job, and a mail server for it. tests/conftest.py offers the fixtures."""

import datetime as dt
import email
import email.policy
import socket

import numpy as np
import pandas as pd
import pytest
from aiosmtpd.controller import Controller
from aiosmtpd.smtp import AuthResult

import hotscan

CONFIG = """
events = "feed.csv"
out = "out"
time = "date"
crs = "none"
bounds = [0, 0, 1000, 1000]
min_radius = 60
max_radius = 200
window = 70
max_duration = 7
trials = 199
"""


SERIES = (
    '[[series]]\nname = "Theft"\nwhere = { kind = "theft" }\n[[series]]\nname = "Arson"\nwhere = { kind = "arson" }\n'
)


def day(number):
    return dt.date(2024, 3, 1) + dt.timedelta(number)


def burst(number, count, name):
    x = 300 + 3.0 * np.arange(count)
    return pd.DataFrame(
        {"id": [f"{name}{i}" for i in range(count)], "date": day(number), "x": x, "y": 700, "kind": "theft"}
    )


@pytest.fixture
def feed():
    """Thirty events a day, and a burst of theft on day 0 that goes on on day 1."""
    rng, days = np.random.default_rng(5), np.arange(-90, 20).repeat(30)
    x, y = rng.uniform(0, 1000, (2, len(days))).round(2)
    usual = pd.DataFrame(
        {"id": np.arange(len(days)).astype(str), "date": list(map(day, days.tolist())), "x": x, "y": y}
    )
    usual["kind"] = np.resize(["theft", "arson"], len(days))
    return pd.concat([usual, burst(0, 14, "a"), burst(1, 3, "b")], ignore_index=True)


@pytest.fixture
def job(tmp_path, feed):
    """Writes the feed and the config, and returns the config's path."""

    def write(keys='id = "id"', tables=SERIES, rows=feed):
        rows.to_csv(tmp_path / "feed.csv", index=False)
        (tmp_path / "city.toml").write_text(f"{CONFIG}{keys}\n{tables}", "utf-8")
        return tmp_path / "city.toml"

    return write


def night(config, number, **options):
    return hotscan.nightly(config, date=day(number), **options).to_dict()


def thefts(record, name):
    return [one for one in record[name] if one["series"] == "Theft" and abs(one["x"] - 320) < 100]


class Inbox(list):
    async def handle_DATA(self, server, session, envelope):
        self.append(email.message_from_bytes(envelope.content, policy=email.policy.default))
        return "250 OK"


@pytest.fixture
def post(monkeypatch):
    """A real SMTP server on loopback that wants a password, and the table that names it."""
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]

    def check(server, session, envelope, mechanism, given):
        return AuthResult(success=(given.login, given.password) == (b"analyst", b"secret"), handled=False)

    server = Controller(inbox := Inbox(), "127.0.0.1", port, authenticator=check, auth_require_tls=False)
    server.start()
    monkeypatch.setenv("HOTSCAN_SMTP_USER", "analyst")
    monkeypatch.setenv("HOTSCAN_SMTP_PASSWORD", "secret")
    yield inbox, f'[mail]\nhost = "127.0.0.1"\nport = {port}\nfrom = "a@example.org"\nto = ["b@example.org"]\n'
    server.stop()


def with_old_rows(feed):
    """Three times as many, from earlier years."""
    years = [feed.assign(date=feed.date - dt.timedelta(365 * back), id=f"{back}-" + feed.id) for back in (3, 2, 1)]
    return pd.concat([*years, feed], ignore_index=True)
