import json
import re
from datetime import UTC, datetime
from typing import get_args

import pytest

from app.alerts.events import EventType
from app.alerts.formats import render


def event(**changes):
    return {
        "version": 1,
        "id": "evt_1",
        "type": "alarm.raised",
        "stream": "nile",
        "timestamp": "2020-01-02T03:04:05Z",
        "labels": {"team": "water"},
        "summary": "The level fell.",
        "data": {"id": 7, "index": 34, "after": None, "detector": "forward"},
    } | changes


def alert(**changes):
    [only] = json.loads(render("alertmanager", event(**changes)))
    return only


@pytest.mark.parametrize("kind", sorted(set(get_args(EventType)) - {"alert.resolved"}))
@pytest.mark.parametrize("format", ["json", "slack", "alertmanager", "pagerduty"])
def test_every_format_carries_every_kind_of_event(format, kind):
    assert b"The level fell." in render(format, event(type=kind))


def test_users_text_cannot_mention_or_link_in_slack():
    message = json.loads(render("slack", event(summary="<!channel> & <http://a|b>")))
    assert message["text"].endswith("&lt;!channel&gt; &amp; &lt;http://a|b&gt;")
    assert message["blocks"][1]["text"]["type"] == "plain_text"


def test_slack_blocks_keep_within_slacks_limits():
    long = event(stream="s" * 200, labels={f"k{i}": "v" * 250 for i in range(32)})
    header, _, context = json.loads(render("slack", long))["blocks"]
    assert len(header["text"]["text"]) == 150
    assert len(context["elements"][0]["text"]) == 3000


def test_alertmanager_gets_valid_label_names_and_only_text():
    sent = alert(labels={"app.kubernetes.io/name": "a", "9lives": "b", "alertname": "Forged"})
    assert all(re.fullmatch(r"[a-zA-Z_]\w*", name) for name in sent["labels"])
    assert sent["labels"]["app_kubernetes_io_name"] == "a"
    assert sent["labels"]["alertname"] == "BreaklineAlarm"
    assert sent["annotations"] == {
        "id": "7",
        "index": "34",
        "detector": "forward",
        "summary": "The level fell.",
    }


def test_an_alarm_delivered_late_still_fires_and_is_not_merged_with_the_next():
    assert datetime.fromisoformat(alert()["endsAt"]) > datetime.now(UTC)
    assert alert()["labels"] != alert(id="evt_2")["labels"]


def test_a_stream_that_resumes_resolves_its_silence():
    silent, resumed = alert(type="stream.silent"), alert(type="stream.resumed", id="evt_2")
    assert silent["labels"] == resumed["labels"]
    ends = [datetime.fromisoformat(sent["endsAt"]) for sent in (resumed, silent)]
    assert ends[0] <= datetime.now(UTC) < ends[1]
