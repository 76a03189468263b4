"""A program written against the release keeps working: nothing that it offered is gone."""

import pytest

from tests.upgrade import recorded, surface
from tests.upgrade.surface import DEMAND, OFFER


@pytest.fixture(scope="module")
def released():
    return recorded.load("surface")


def test_no_route_field_name_signature_or_flag_is_lost(released):
    assert surface.losses(released, surface.facts()) == []


@pytest.mark.parametrize(
    "fact",
    [
        [OFFER, "breakline.sup_wald", "takes y in place 0"],
        [OFFER, "breakline.MonitorResult.path", "has residual"],
        [OFFER, "breakline keys create", "takes --scope"],
        [OFFER, "breakline test sup-wald", "takes --trim"],
        [OFFER, "Monitor()", 'mode is "robust"'],
        [OFFER, "GET /v1/alarms", "query limit defaults to 100"],
        [OFFER, "GET /v1/alarms", "200 application/json .items[].break_index exists"],
        [OFFER, "POST /v1/webhooks", 'takes application/json .format may be "slack"'],
    ],
)
def test_a_loss_of_each_kind_would_be_noticed(released, fact):
    assert len(surface.losses(released, [other for other in released if other != fact])) == 1


def test_a_new_required_field_would_be_noticed(released):
    demand = [DEMAND, "POST /v1/webhooks", "takes application/json .team"]
    assert len(surface.losses(released, [*released, demand])) == 1
