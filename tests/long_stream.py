"""A long stream, and the path traffic of opening it in the dashboard."""

from dataclasses import dataclass

import numpy as np

SPIKE = 40.0
_ROWS_AT_ONCE = 200_000


@dataclass(frozen=True)
class Traffic:
    #: The first answer.
    path: dict
    #: The bytes of all answers' bodies.
    size: int
    idle_status: int


def fill_long_stream(client, name, count):
    """Its points are the widest there are: three detectors, microseconds, values of 17 digits."""
    detectors = ["stacked_backward", "forward", "radical"]
    client.put(f"/v1/streams/{name}", json={"detectors": detectors}).raise_for_status()
    y = np.random.default_rng(0).normal(size=count)
    y[count // 3] = SPIKE
    times = 1.7e9 + 1.000123 * np.arange(count)
    for start in range(0, count, _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        body = {"y": y[part].tolist(), "time": times[part].tolist()}
        client.post(f"/v1/streams/{name}/observations", json=body).raise_for_status()


def open_until_idle(page, name):
    """The page reads the path, polls once to learn the ETag of its end, and then polls with it."""
    answers = []

    def is_third(response):
        if "/path?" in response.url:
            answers.append(response)
        return len(answers) == 3

    with page.expect_response(is_third):
        page.goto(f"/#/streams/{name}")
    size = sum(len(answer.body()) for answer in answers if answer.status == 200)
    return Traffic(answers[0].json(), size, answers[2].status)
