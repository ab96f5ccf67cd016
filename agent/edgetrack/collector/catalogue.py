"""The ids of streams and series, which stand for their names in all other tables."""

from edgetrack.collector.database import Database


class Ids(dict[tuple[str, ...], int]):
    """By a row's names. A name that is new gets an id, so use it within `Database.writing`, and clear it on failure."""

    def __init__(self, database: Database, table: str) -> None:
        super().__init__()
        self._database, self._table, self._newest = database, table, 0

    def __missing__(self, names: tuple[str, ...]) -> int:
        rows = self._database.query(f"SELECT * FROM {self._table} WHERE id > ?", (self._newest if self else 0,))
        self.update({row[1:]: row[0] for row in rows})  # which another collector may have added
        self._newest = max((row[0] for row in rows), default=self._newest if self else 0)
        if names not in self:
            self._newest = self[names] = self._newest + 1
            self._database.insert(self._table, [(self._newest, *names)])
        return self[names]


class Catalogue:
    def __init__(self, database: Database) -> None:
        self.streams = Ids(database, "streams")  # by node and stream
        self.series = Ids(database, "series")  # by kind, node, camera, name and class

    def clear(self) -> None:
        self.streams.clear()
        self.series.clear()
