import dataclasses
import json

import pytest

from breakline import InputError, Monitor, MonitorSettings
from breakline.monitoring.settings import SettingsArguments


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"trainig": 50}, "no setting 'trainig'"),
        ({"training": 5}, "training must be a whole number from 10"),
        ({"training": 50.5}, "training must be a whole number"),
        ({"mode": "classic", "training": 10, "lags": 8}, "training must be at least 12"),
        ({"alpha": 0.3}, "alpha must be a number from 0.001 to 0.2"),
        ({"alpha": float("nan")}, "alpha must be a number"),
        ({"horizon": 1}, "leaves nothing to monitor"),
        ({"regressors": "a"}, "must be a list of names"),
        ({"regressors": ["a", "a"]}, "lists 'a' twice"),
        ({"regressors": ["lag1"], "lags": 1}, "'lag1' is reserved"),
        ({"regressors": ["a"], "lags": 31}, "33 coefficients"),
        ({"tested": ["a"]}, "tested must be one of 'intercept'"),
        ({"tested": ["intercept"], "watch": "volatility"}, "leave it out"),
        ({"detectors": []}, "at least one"),
        ({"detectors": ["cusum"]}, "detectors must be one of"),
        ({"season": 1}, "season must be a whole number from 2"),
        ({"season": 12, "mode": "classic"}, 'needs mode "robust"'),
        ({"watch": "volatility", "mode": "classic"}, 'needs mode "robust"'),
        ({"trend": "yes"}, "true or false"),
        ({"min_shift": -1}, "min_shift must be a number from 0"),
        ({"min_shift": "5"}, 'a percentage such as "5%"'),
        ({"season": "1 month"}, "or a duration such as"),
        ({"season": ["1d", 7]}, "not both"),
        ({"timezone": "../etc/passwd"}, "IANA name"),
        ({"timezone": "Europe"}, "IANA name"),
        ({"timezone": None}, "IANA name"),
        ({"sensitivity": "high"}, 'needs mode "auto"'),
        ({"mode": "auto", "alpha": 0.01}, "Set sensitivity instead"),
        ({"mode": "auto", "regressors": ["a"]}, 'no regressors.* use mode "robust"'),
        ({"mode": "auto", "season": "1d"}, "takes no season"),
    ],
)
def test_bad_settings_are_named(settings, message):
    with pytest.raises(InputError, match=message):
        Monitor(**settings)


def test_settings_survive_json_and_compare_by_meaning():
    settings = MonitorSettings(regressors=["a"], season=[24, 7], horizon=10)
    assert MonitorSettings(**json.loads(json.dumps(settings.to_dict()))) == settings
    assert MonitorSettings(season=12) == MonitorSettings(season=[12])
    assert (
        MonitorSettings(season="24h", min_shift="5.0 %").to_dict().items()
        >= {"season": ["1d"], "min_shift": "5%"}.items()
    )
    auto = MonitorSettings(mode="auto", sensitivity="high", timezone="Asia/Tokyo")
    assert MonitorSettings(**json.loads(json.dumps(auto.to_dict()))) == auto


def test_the_keyword_arguments_are_the_fields():
    fields = {field.name: field.type for field in dataclasses.fields(MonitorSettings)}
    assert fields == SettingsArguments.__annotations__
