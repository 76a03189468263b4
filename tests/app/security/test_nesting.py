import json
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from app.security import nesting
from app.security.nesting import MAX_DEPTH, nests_too_deep

awkward_text = st.text('[]{}"\\aé\n', max_size=40)
values = st.recursive(
    awkward_text | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(awkward_text, inner, max_size=3),
    max_leaves=12,
)


def depth(value):
    if isinstance(value, dict):
        value = list(value.values())
    return 1 + max(map(depth, value), default=0) if isinstance(value, list) else 0


@given(values, st.booleans(), st.sampled_from([7, 1 << 20]))
def test_the_depth_is_that_of_the_parsed_value(value, too_deep, block):
    while depth(value) < MAX_DEPTH + too_deep:
        value = ['"]\\', value]
    with patch.object(nesting, "_BLOCK", block):
        assert nests_too_deep(json.dumps(value, ensure_ascii=False).encode()) == too_deep


def test_many_shallow_rows_are_not_deep():
    assert not nests_too_deep(json.dumps([{"y": 1, "x": {"a": 2}}] * 10_000).encode())
