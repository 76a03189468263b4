import numpy as np

from tests.app.cli.running import breakline
from tests.stream_calls import series


def test_a_counter_column_is_no_clock_for_auto_mode(tmp_path):
    y = 100 + 30 * np.sin(np.arange(400) * np.pi / 6) + series(400)
    counted, plain = tmp_path / "counted.csv", tmp_path / "plain.csv"
    counted.write_text("time,y\n" + "".join(f"{row},{v}\n" for row, v in enumerate(y, start=1)))
    plain.write_text("y\n" + "".join(f"{v}\n" for v in y))
    rhythm = breakline("monitor", plain, "--mode", "auto", "--json").json()["rhythm"]
    assert "12" in rhythm
    assert breakline("monitor", counted, "--mode", "auto", "--json").json()["rhythm"] == rhythm
    assert breakline("scan", counted, "--json").json()["series"]["y"]["rhythm"] == rhythm
