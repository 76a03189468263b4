from tests.collecting import send, series, streams
from tests.stream_calls import ok


def test_search_takes_labels_titles_and_several_words(client):
    send(
        client,
        series("requests_total", [1], service="checkout", path="/pay, now"),
        series("requests_total", [1], service="checkout-v2", path='say "hi"'),
        series("errors_total", [1], **{"service.name": "checkout"}),
    )
    ok(client.put("/v1/streams/gdp", json={"description": "Where a=b holds"}), 201)
    errors, gdp, pay, quote = streams(client)
    if "checkout-v2" in pay:
        pay, quote = quote, pay
    for search, wanted in {
        "service=checkout": {errors, pay},
        'service="checkout-v2"': {quote},
        "service: Checkout": {errors, pay},
        "path: /pay": set(),
        'path="/pay, now"': {pay},
        "CHECKOUT requests": {pay, quote},
        "requests service=checkout": {pay},
        "checkout nothing": set(),
        "metric=errors_total": {errors},
        "a=b": {gdp},
        '"where a"': {gdp},
        '"a where"': set(),
        **{title: {title} for title in (errors, pay, quote)},
    }.items():
        assert set(streams(client, search=search)) == wanted, search
