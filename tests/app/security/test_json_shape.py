import json
from unittest.mock import patch

from hypothesis import given
from hypothesis import strategies as st

from app.security import json_shape
from app.security.json_shape import measure

awkward_text = st.text('[]{}"\\,aé\n', max_size=40)
values = st.recursive(
    awkward_text | st.integers(),
    lambda inner: st.lists(inner, max_size=3) | st.dictionaries(awkward_text, inner, max_size=3),
    max_leaves=12,
)


def shape(value):
    if isinstance(value, dict):
        value = list(value.values())
    if not isinstance(value, list):
        return 0, 0, 0
    depths, containers, commas = zip((0, 0, 0), *map(shape, value), strict=True)
    return 1 + max(depths), 1 + sum(containers), max(len(value) - 1, 0) + sum(commas)


@given(values, st.integers(0, 40), st.sampled_from([7, 1 << 20]))
def test_the_shape_is_that_of_the_parsed_value(value, wrappings, block):
    for _ in range(wrappings):
        value = ['"]\\', value]
    body = json.dumps(value, ensure_ascii=False).encode()
    with patch.object(json_shape, "_BLOCK", block):
        assert measure(body, count_commas=True) == shape(value)
        assert measure(body)[:2] == shape(value)[:2]
