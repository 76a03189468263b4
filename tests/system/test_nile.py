from statsmodels.datasets import nile

from tests.receiver import ALLOW_LOOPBACK, Receiver
from tests.stream_calls import Stream


def test_the_nile_alarms_by_signed_webhook_though_the_server_is_killed(start_server):
    river, server = nile.load_pandas().data, start_server(**ALLOW_LOOPBACK)
    with Receiver() as receiver, server.client() as client:
        receiver.subscribe(client)
        stream = Stream(client, "nile", mode="classic", training=20, horizon=10)
        for year, volume in zip(river["year"], river["volume"], strict=True):
            if year == 1904:
                server.kill()
                server.start()
            stream.post({"y": volume, "time": int(year)})
        event = receiver.events(1)[0]

        alarm = stream.alarms()[0]
        assert (event["type"], event["data"]) == ("alarm.raised", alarm)
        assert (alarm["index"], alarm["time"]) in ((34, "1904"), (35, "1905"))
        assert alarm["break_time"] in ("1898", "1899", "1900")
        assert alarm["direction"] == "down"
        stream.assert_equals_library(river["volume"].tolist())
