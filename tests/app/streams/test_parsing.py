from datetime import datetime

from hypothesis import example, given
from hypothesis import strategies as st

from app.streams.ingest.parse import parse_rows
from app.tables.times import parse_times
from breakline import InputError

instants = st.builds(
    lambda moment, zone: moment.isoformat() + zone,
    st.datetimes(datetime(900, 1, 1), datetime(3100, 1, 1)),
    st.sampled_from(["", "Z", "Z", "+00:00", "+02:00"]),
)


@given(st.lists(instants, min_size=1, max_size=4))
@example(["2021-02-29T00:00:00Z"])
@example(["2021-01-01T24:00:00Z", "2021-01-01T00:00:60Z"])
@example(["2021-01-01T00:00:00Z 2021-01-02T00:00:00Z"])
def test_the_quick_reading_of_times_equals_the_general_one(cells):
    def outcome(read):
        try:
            times = read()
        except InputError as error:
            return str(error)
        return times.micros.tolist(), times.form

    quick = outcome(lambda: parse_rows({"y": [1] * len(cells), "time": cells}).times)
    assert quick == outcome(lambda: parse_times(cells))
