import json
from pathlib import Path

import numpy as np
import pytest

from breakline import Monitor, StateError
from breakline.results import to_plain


@pytest.mark.parametrize(
    "name", ["v1-classic", "v1-robust", "v1-seasonal-regression", "v2-rate-by-day", "v2-auto"]
)
def test_state_saved_by_a_release_opens_whole(name):
    """The files are never regenerated: a new format adds its own."""
    file = Path(__file__).parent / "saved" / f"{name}.state"
    monitor, expected = (
        Monitor.from_bytes(file.read_bytes()),
        json.loads(file.with_suffix(".json").read_text()),
    )
    assert monitor.settings.to_dict().items() >= expected["settings"].items()
    status = to_plain(monitor.status())
    for key, value in expected["status"].items():
        assert status[key] == (pytest.approx(value) if isinstance(value, float | dict) else value)
    result = monitor.update_many(expected["y"], expected["x"], time=expected.get("time"))
    np.testing.assert_allclose(result.path.residual, expected["residual"], rtol=1e-6)
    assert [alarm.break_index for alarm in result.alarms] == expected["breaks"]


def test_damaged_or_newer_state_is_refused_by_name():
    monitor = Monitor()
    monitor.update_many(range(150))
    saved = monitor.to_bytes()
    for data, message in [
        (b"", "not a saved"),
        (b"\x80\x04" + saved, "not a saved"),
        (saved[:-9], "damaged"),
        (saved[:900] + bytes([saved[900] ^ 1]) + saved[901:], "damaged"),
        (saved[:4] + b"\x63" + saved[5:], "format 99"),
    ]:
        with pytest.raises(StateError, match=message):
            Monitor.from_bytes(data)


@pytest.mark.parametrize(("mode", "limit"), [("classic", 16_000), ("robust", 32_000)])
@pytest.mark.parametrize("training", [100, 500])
@pytest.mark.parametrize("drift", [0, 1e-3])
def test_state_is_bounded(mode, limit, training, drift):
    monitor, n = Monitor(mode=mode, training=training, on_alarm="hold"), 100_000
    monitor.update_many(np.random.default_rng(0).standard_normal(n) + drift * np.arange(n) ** 1.5)
    assert len(monitor.to_bytes()) < limit
