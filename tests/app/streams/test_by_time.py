"""Finding rows by their time, against a plain search of all rows."""

import numpy as np
import pytest

from app.database.bulk import insert_columns
from app.streams import by_time, store
from app.streams.models import observations

STREAM = 7


def fill(services, times, first=1):
    """The stream's rows by position, between those of two other streams."""
    rows = dict(enumerate(times, start=first))
    with services.database.write() as connection:
        for stream in (STREAM - 1, STREAM, STREAM + 1):
            columns = {
                "stream_id": [stream] * len(rows),
                "position": list(rows),
                "time": [time and time + stream - STREAM for time in times],
                "received_at": [0] * len(rows),
                "y": np.array(list(rows), float),
            }
            insert_columns(connection, observations, columns)
    return rows


@pytest.mark.parametrize(
    ("count", "share_timed", "first"), [(5, 1, 1), (150, 1, 1), (150, 0.5, 40), (400, 0.05, 1)]
)
def test_every_search_agrees_with_reading_all_rows(services, count, share_timed, first):
    random = np.random.default_rng(0)
    times = (2 * random.integers(1, 3, count).cumsum() - 301).tolist()
    rows = fill(services, [t if random.random() < share_timed else None for t in times], first)
    timed = {time: position for position, time in rows.items() if time is not None}
    asked = sorted({time + step for time in timed for step in (-1, 0, 1)})
    with services.database.read() as connection:
        for start in asked:
            end = start + int(random.integers(0, 200))
            later = [position for time, position in timed.items() if time >= start]
            inside = store.read(
                connection, by_time.during(connection, STREAM, start, end), ["position"]
            )
            assert by_time.position_from(connection, STREAM, start) == min(later, default=None)
            assert list(inside["position"]) == [each for each in later if rows[each] <= end]
        for some in (asked, asked[::7], asked[:1], asked[-1:]):
            found = by_time.values_at(connection, STREAM, some)
            assert found == {time: (timed[time],) for time in some if time in timed}
        for position in list(rows)[::3]:
            earlier = [time for time in timed if timed[time] < position]
            assert store.time_before(connection, STREAM, position) == max(earlier, default=None)


@pytest.mark.parametrize("backend", ["sqlite"])
class TestWorkOnSqlite:
    @staticmethod
    def instructions(services, search):
        counted = []
        with services.database.read() as connection:
            driver = connection.connection.driver_connection
            driver.set_progress_handler(lambda: counted.append(100), 100)
            search(connection)
            driver.set_progress_handler(None, 0)
        return sum(counted)

    @pytest.mark.parametrize("has_statistics", [False, True])
    def test_a_search_reads_few_rows_of_a_long_stream(self, services, has_statistics):
        fill(services, list(range(10, 200_000, 10)))
        if has_statistics:
            with services.database.write() as connection:
                connection.exec_driver_sql("ANALYZE")

        def search(connection):
            assert by_time.position_from(connection, STREAM, 100_001) == 10_001
            assert len(by_time.values_at(connection, STREAM, [10, 100_000, 199_990])) == 3
            inside = by_time.during(connection, STREAM, 100_000, 100_090)
            assert len(store.read(connection, inside, ["y"])["y"]) == 10

        assert self.instructions(services, search) < 5_000

    def test_rows_without_a_time_are_not_read_again_for_each_time(self, services):
        fill(services, [None] * 5_000 + [10_000])
        early = list(range(1_000))
        work = self.instructions(services, lambda held: by_time.values_at(held, STREAM, early))
        assert work < 200_000
