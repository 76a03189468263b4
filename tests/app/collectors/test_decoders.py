import cramjam
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from app.collectors import protobuf
from app.collectors.batch import Batch
from app.collectors.catalogue import Catalogue
from app.collectors.prometheus import messages, remote_write
from app.collectors.rules.rulebook import Rulebook
from app.streams.names import are_names
from tests.collecting import START
from tests.collector_fuzzing import fuzz

_TEXT = st.text(st.characters(codec="utf-8", exclude_characters="\0"), min_size=1, max_size=8)
_LABELS = st.builds(
    lambda name, others: {"__name__": name, **others},
    _TEXT.filter(str.isprintable),
    st.dictionaries(st.sampled_from(["a", "b", "job", "é.x"]), _TEXT),
)
_SAMPLES = st.lists(st.tuples(st.integers(1, START), st.floats()), max_size=3)
_SERIES = st.lists(st.tuples(_LABELS, _SAMPLES), max_size=6)


def plain(written):
    return bytes(cramjam.snappy.decompress_raw(messages.encode(written)))


@given(_SERIES)
def test_what_is_written_is_read_whether_or_not_its_series_are_known(written):
    catalogue = Catalogue(Rulebook({"all": {"match": {}, "drop": False}}, {}))
    wanted = [
        (
            {key.replace("__name__", "metric"): value for key, value in labels.items()},
            1000 * time,
            y,
        )
        for labels, samples in written
        for time, y in samples
        if abs(y) <= 1e60
    ]
    for _ in range(2):
        remote_write.decode(plain(written), catalogue, batch := Batch())
        labels, names = [s.labels for s in batch.series], {s.name for s in batch.series}
        assert list(zip(labels, batch.times, batch.y, strict=True)) == wanted
        assert are_names(names)
        assert len(names) == len({frozenset(each.items()) for each in labels})


@given(_SERIES, st.binary(max_size=20))
def test_parts_are_never_undercounted(written, junk):
    parts = sum(1 + 3 * len(labels) + len(samples) for labels, samples in written)
    assert protobuf.count_parts(np.frombuffer(plain(written) + junk, np.uint8)) >= parts


# PostgreSQL refuses more than SQLite does.
@pytest.mark.parametrize("backend", ["postgresql"])
def test_damaged_requests_never_cause_a_server_error(client):
    statuses = fuzz(client, rounds=40)
    taken, refused = (
        {("prometheus/write", 204), ("metrics", 200)},
        {("prometheus/write", 400), ("metrics", 400)},
    )
    assert taken | refused <= statuses.keys()
