"""Each public model and function has an example in its docstring, and every example runs."""

import doctest
import importlib
import inspect
import pkgutil

import pytest

import online_models
from online_models import Estimator

MODULES = [
    online_models,
    *(
        importlib.import_module(module.name)
        for module in pkgutil.walk_packages(online_models.__path__, "online_models.")
    ),
]
PUBLIC = {
    name: vars(module)[name] for module in MODULES for name in vars(module).get("__all__", ())
}
NEED_AN_EXAMPLE = [
    name
    for name, value in PUBLIC.items()
    if inspect.isfunction(value)
    or (inspect.isclass(value) and issubclass(value, Estimator) and not inspect.isabstract(value))
]
EXAMPLES = [
    found for module in MODULES for found in doctest.DocTestFinder().find(module) if found.examples
]


@pytest.mark.parametrize("name", NEED_AN_EXAMPLE)
def test_has_an_example(name):
    assert ">>>" in PUBLIC[name].__doc__


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES, ids=lambda example: example.name)
def test_example_runs(example):
    assert doctest.DocTestRunner().run(example).failed == 0
