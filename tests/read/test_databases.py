"""SQLite, and a real PostgreSQL with PostGIS that these tests start on loopback."""

import os
import shutil
import socket
import subprocess
import tempfile
from pathlib import Path

import pandas as pd
import pytest
import sqlalchemy as sa

import hotscan
from hotscan import InputError
from nights import CONFIG, SERIES, night, thefts, with_old_rows
from reading import read

pytestmark = pytest.mark.long

PASSWORD = "p@ss/SECRET"


@pytest.fixture(scope="module")
def postgres():
    installed = sorted(Path("/usr/share/postgresql").glob("*/extension/postgis.control"))
    if not installed:
        pytest.skip("no PostgreSQL with PostGIS; install Debian's postgresql-postgis")
    programs = Path("/usr/lib/postgresql", installed[-1].parents[1].name, "bin")
    owner = "postgres" if os.geteuid() == 0 else None  # it will not run as root
    with socket.socket() as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "password").write_text(PASSWORD)
        if owner:
            shutil.chown(folder, owner)

        def run(program, *arguments):
            subprocess.run([programs / program, "-D", "data", *arguments], cwd=folder, user=owner, check=True)

        run("initdb", "-U", "analyst", "-A", "scram-sha-256", "--pwfile", "password", "--no-sync", "-E", "UTF8")
        run("pg_ctl", "start", "-w", "-l", "log", "-o", f"-h 127.0.0.1 -p {port} -k '' -F")
        try:
            yield f"postgresql://analyst:${{DB_PASSWORD}}@127.0.0.1:{port}/postgres"
        finally:
            run("pg_ctl", "stop", "-m", "immediate")


@pytest.fixture(params=["sqlite", "postgis"])
def database(request, tmp_path, monkeypatch):
    """Its URL, and a function that stores a table or runs a statement."""
    monkeypatch.setenv("DB_PASSWORD", PASSWORD)
    if request.param == "sqlite":
        url = direct = f"sqlite:///{tmp_path}/my records.db"
    else:
        url = request.getfixturevalue("postgres")
        direct = sa.make_url(url).set(drivername="postgresql+psycopg", password=PASSWORD)
    engine = sa.create_engine(direct, poolclass=sa.NullPool)

    def store(what, name="crimes"):
        with engine.begin() as connection:
            if isinstance(what, str):
                return connection.exec_driver_sql(what)
            what.to_sql(name, connection, index=False, if_exists="replace")

    return url, store


def test_a_table_or_a_query(database, town, cli):
    url, store = database
    store(town, 'odd "name"; --')
    assert read(url, table='odd "name"; --')[0].x.tolist() == town.longitude.tolist()
    store(town)
    query = "SELECT * FROM crimes WHERE kind LIKE '%fall' AND id <> ':x' -- thefts\n;"
    assert cli("scan", url, "--sql", query, "--trials", 0, "--json")["input"]["used"] == 100
    with pytest.raises(InputError, match="Did you mean 'crimes'"):
        read(url, table="crime")


@pytest.mark.parametrize(
    "query", ["DELETE FROM crimes", "SELECT 1) a; COMMIT; DELETE FROM crimes; COMMIT; SELECT * FROM (SELECT 1"]
)
def test_nothing_is_written(database, town, query):
    url, store = database
    store(town)
    with pytest.raises(InputError, match="Cannot read the database"):
        read(url, sql=query)
    assert len(read(url, table="crimes")[0].x) == 400


def test_a_missing_sqlite_file_is_not_made(tmp_path):
    with pytest.raises(InputError, match="unable to open"):
        read(f"sqlite:///{tmp_path}/none.db", table="crimes")
    assert not list(tmp_path.iterdir())


def with_points(store, x, y, code, kind="geometry"):
    store("CREATE EXTENSION IF NOT EXISTS postgis")
    store(f"ALTER TABLE crimes ADD geom {kind}; UPDATE crimes SET geom = ST_SetSRID(ST_Point({x}, {y}), {code})")
    store(f"ALTER TABLE crimes DROP {x}, DROP {y}")


@pytest.mark.parametrize("database", ["postgis"], indirect=True)
@pytest.mark.parametrize("kind", ["geometry", "geography"])
def test_postgis_geometry(database, town, kind):
    url, store = database
    store(town.assign(at=pd.Timestamp("2024-12-31 03:00", tz="UTC")))
    with_points(store, "longitude", "latitude", 4326, kind)
    events, _ = read(url, table="public.crimes", time="at", timezone="America/Chicago")
    assert events.crs.to_epsg() == 4326 and sorted(events.x) == sorted(town.longitude)
    assert set(events.days.astype(str)) == {"2024-12-30"}


@pytest.mark.parametrize("database", ["postgis"], indirect=True)
def test_a_wrong_password_is_not_repeated(database):
    with pytest.raises(InputError, match="password authentication failed") as raised:
        hotscan.scan(database[0].replace("${DB_PASSWORD}", "SECRET999"), table="crimes")
    assert "SECRET" not in str(raised.value)


def test_a_night_is_that_of_the_file(database, job, feed, tmp_path):
    (url, store), rows = database, with_old_rows(feed)
    expected = night(job(rows=rows), 1)
    store(rows)
    if url.startswith("postgres"):
        with_points(store, "x", "y", 0)
    (tmp_path / "db.toml").write_text(CONFIG.replace("feed.csv", url) + f'id = "id"\ntable = "crimes"\n{SERIES}')
    statements = []
    sa.event.listen(sa.Engine, "before_cursor_execute", listen := lambda *facts: statements.append(facts[2:4]))
    try:
        found = night(tmp_path / "db.toml", 1, out=tmp_path / "db")
    finally:
        sa.event.remove(sa.Engine, "before_cursor_execute", listen)
    assert found["alerts"] == expected["alerts"] and thefts(found, "alerts")
    statement, parameters = statements[-1]
    assert "date >=" in statement and "2023" not in statement and "2023" in str(parameters)
