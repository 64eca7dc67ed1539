"""Each public name has a docstring with an example that runs."""

import doctest
import inspect

import pytest

import fvrelax as fv

PUBLIC = {
    f"{module.__name__}.{name}": value
    for module in (fv, fv.fluxes, fv.problems)
    for name in module.__all__
    if callable(value := getattr(module, name))
}


@pytest.mark.parametrize("name", PUBLIC)
def test_the_example_runs(name, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    text = inspect.getdoc(PUBLIC[name])
    assert name.rpartition(".")[2].lower() in text.partition(">>>")[2].lower()
    failed, attempted = doctest.DocTestRunner().run(
        doctest.DocTestParser().get_doctest(text, {}, name, None, 0)
    )
    assert attempted > 0 == failed
