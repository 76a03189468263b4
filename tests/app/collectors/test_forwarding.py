import pytest

from app.collectors.prometheus.forwarding import Forwarding

STORED = {"__name__": "up", "job": "Api", "pod": "a-1"}


@pytest.mark.parametrize(
    ("step", "changes"),
    [
        ({"action": "keep", "source_labels": ["job"], "regex": "A"}, None),
        ({"action": "drop", "source_labels": ["job"], "regex": "A"}, {}),
        ({"action": "keepequal", "source_labels": ["job"], "target_label": "pod"}, None),
        ({"action": "dropequal", "source_labels": ["job"], "target_label": "pod"}, {}),
        ({"source_labels": ["absent"], "target_label": "pod"}, {"pod": None}),
        ({"source_labels": ["pod"], "regex": "b", "target_label": "pod"}, {}),
        (
            {"source_labels": ["pod"], "target_label": "x", "replacement": "$1x${1}$$"},
            {"x": "a-1$"},
        ),
        ({"action": "lowercase", "source_labels": ["job"], "target_label": "x"}, {"x": "api"}),
        ({"action": "labelmap", "regex": "p(?P<rest>.*)", "replacement": "g$rest"}, {"god": "a-1"}),
        ({"action": "labelkeep", "regex": "__name__|job"}, {"pod": None}),
    ],
)
def test_relabelling_follows_prometheus(step, changes):
    wanted = None if changes is None else {k: v for k, v in (STORED | changes).items() if v}
    assert Forwarding({}, [step]).apply(STORED) == wanted


def test_only_entries_that_point_at_breakline_count_and_own_labels_beat_external_ones():
    (forwarding,) = Forwarding.from_configuration(
        """
        global: {external_labels: {job: other, zone: 010}}
        remote_write:
          - {url: "http://store/api/v1/push", write_relabel_configs: [{action: drop}]}
          - {url: "http://breakline/v1/prometheus/write"}
        """
    )
    assert forwarding.apply(STORED) == STORED | {"zone": "010"}
