import pytest

import orthosift as osf
from orthosift._plugins import names, registry


@pytest.fixture
def install(tmp_path, monkeypatch):
    """Put a plugin with the given source on the path, under an entry point that sorts before ours."""

    def put(name, source):
        (tmp_path / f"{name}.py").write_text(source)
        (info := tmp_path / f"{name}-1.0.dist-info").mkdir()
        (info / "METADATA").write_text(f"Metadata-Version: 2.1\nName: {name}\nVersion: 1.0\n")
        (info / "entry_points.txt").write_text(f"[orthosift]\naa-{name} = {name}\n")
        monkeypatch.syspath_prepend(tmp_path)
        registry._installed.cache_clear()

    yield put
    registry._installed.cache_clear()


HOOK = "from orthosift.plugin import hookimpl\n@hookimpl\ndef {}():\n    return {}\n"


@pytest.mark.parametrize(
    ("name", "source", "cause"),
    [
        ("unimportable", "import not_there", "not_there"),
        ("raising", HOOK.format("orthosift_methods", "1 / 0"), "ZeroDivisionError"),
        ("misspelt", HOOK.format("orthosift_method", "{}"), "orthosift_method"),
        ("usurping", HOOK.format("orthosift_methods", "{'lattice': None}"), "already offers"),
    ],
)
def test_a_broken_plugin_spoils_only_itself(install, name, source, cause):
    install(name, source)
    with pytest.warns(osf.OrthosiftWarning, match=name):
        errors = {plugin.distribution: plugin.error for plugin in osf.plugins() if plugin.error}
    assert list(errors) == [name]
    assert cause in errors[name]
    assert registry.named("method")["lattice"] is not None
    assert osf.detect(lambda x: 0 * x[:, 0] + 2, osf.basis("fourier", 2), osf.FullGrid(1), 1).mean == pytest.approx(2)
    with pytest.raises(osf.ArgumentError, match=f"{name} failed to load"):
        osf.basis("unheard-of", 2)


def test_a_plugin_publishes_names(install):
    install("naming", HOOK.format("orthosift_names", "{'eager': len, 'lazy': 'math:tau', 'detect': None}"))
    assert {"eager", "lazy", "detect"} <= set(dir(osf))
    assert (osf.eager, osf.lazy) == (len, pytest.approx(6.283185))
    assert callable(osf.detect)
    assert not hasattr(osf, "unheard_of")
    del osf.eager, osf.lazy


def test_a_plugin_may_use_a_published_name_while_it_is_imported(install):
    install("giving", HOOK.format("orthosift_names", "{'given': 7}"))
    install("taking", "from orthosift import given\n" + HOOK.format("orthosift_methods", "{'taken': given}"))
    __import__("taking")
    assert registry.named("method")["taken"] == 7
    del osf.given


def test_a_name_of_an_absent_plugin_says_what_to_install(monkeypatch):
    monkeypatch.setattr(names, "entries", list)
    with pytest.raises(osf.OrthosiftError, match="orthosift-basis-distribution") as caught:
        osf.__getattr__("Measured")
    assert isinstance(caught.value, AttributeError)


def test_sampled_statistics_say_what_to_install():
    manager = registry._installed().manager
    manager.unregister(name="orthosift-statistics:statistics")
    try:
        e = osf.Expansion(osf.basis("legendre", 1), [[1]], [2.0])
        assert (e.variance, e._repr_html_()) == (4, None)
        with pytest.raises(osf.OrthosiftError, match="orthosift-statistics"):
            e.quantile(0.5)
    finally:
        registry._installed.cache_clear()


def test_an_absent_plugin_of_ours_is_named(monkeypatch):
    monkeypatch.delitem(registry.named("family"), "chebyshev")
    with pytest.raises(osf.ArgumentError, match=r"orthosift-basis-chebyshev.*Installed: .*fourier"):
        osf.basis("chebyshev", 2)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"family": "legendre", "bound": [(0, 1)]}, "takes dimension, bounds"),
        ({"family": "fourier", "dimension": 3, "bounds": (0, 6)}, "a pair for each input"),
        ({"family": "mixed", "inputs": [("normal", 0, 1)]}, r"scipy\.stats\.norm"),
    ],
)
def test_a_wrong_basis_gets_the_right_remedy(options, words):
    with pytest.raises(osf.OrthosiftError, match=words):
        osf.basis(**options)
