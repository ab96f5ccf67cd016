import pytest

from tests.postgresql import PROGRAMS, Postgresql


@pytest.fixture(scope="session")
def postgresql(need):
    need(PROGRAMS, "PostgreSQL or psycopg is not installed")
    with Postgresql("fsync=off") as server:
        yield server


@pytest.fixture(params=["sqlite", "postgresql"])
def url(request, tmp_path):
    """Of a database that is still empty."""
    if request.param == "sqlite":
        return f"sqlite:///{tmp_path}/central/counts.db"
    return request.getfixturevalue("postgresql").new_database()
