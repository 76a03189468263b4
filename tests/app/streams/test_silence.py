from app.database import now
from app.streams import silence
from tests.stream_calls import Stream


def test_silence_and_its_end_are_each_one_event(client, services, monkeypatch):
    def check(seconds_from_now):
        monkeypatch.setattr(silence, "now", lambda: now() + seconds_from_now * 1_000_000)
        for _ in range(2):
            silence.check_silence(services)

    watched, unwatched = Stream(client, "watched", expect_every="1h"), Stream(client, "unwatched")
    watched.post({"y": 1})
    check(3500)
    assert watched.events() == []
    check(3700)
    assert (watched.events(), watched.get()["silent"]) == (["stream.silent"], True)
    watched.post({"y": 2})
    assert not watched.get()["silent"]
    check(0)
    assert watched.events() == ["stream.resumed", "stream.silent"]
    check(3700)
    assert watched.events().count("stream.silent") == 2
    assert unwatched.events() == []
