"""What `help` and a type checker show of the public functions."""

import inspect
import pydoc
from pathlib import Path

import pytest

import hotscan
from hotscan.settings.eigenspot import EigenSettings
from hotscan.settings.network import NetworkSettings
from hotscan.settings.nightly import NightlySettings
from hotscan.settings.options import declared
from hotscan.settings.scan import Settings
from hotscan.settings.simulate import Recipe

KINDS = {
    "scan": Settings,
    "network": NetworkSettings,
    "eigenspot": EigenSettings,
    "nightly": NightlySettings,
    "simulate": Recipe,
}


@pytest.mark.parametrize("function", KINDS)
def test_help_shows_every_keyword_with_its_default_and_meaning(function):
    shown = " ".join(pydoc.render_doc(getattr(hotscan, function)).split())
    parameters = inspect.signature(getattr(hotscan, function)).parameters
    for name, (option, default) in declared(KINDS[function]).items():
        assert parameters[name].default == default and f"{name} : " in shown
        assert option.help[1:] in shown or name == function


def test_types_are_those_that_users_give():
    shown = hotscan.scan.__doc__
    assert "min_radius : float | str | None, default None\n    Such as 200m" in shown
    assert "statistic : Literal['llr', 'nni'], default 'llr'" in shown and "trials : int, default 999" in shown


def test_the_package_is_marked_as_typed():
    assert all(Path(hotscan.__file__).with_name(name).exists() for name in ("py.typed", "__init__.pyi"))
    assert all(callable(getattr(hotscan, name)) for name in hotscan.__all__)
