"""help() on every public function and method lists its arguments, what it returns, and an example."""

import inspect

import pytest

import rocreg
from rocreg.methods.base import Method
from rocreg.results.docstrings import listed, sections


def public():
    """Yield each public function and method once, and each class that users make themselves."""
    seen = set()
    for module in (rocreg, rocreg.power, rocreg.simulate, rocreg.datasets):
        for name in module.__all__:
            found = {name: getattr(module, name)}
            if inspect.isclass(found[name]):
                members = inspect.getmembers(found[name], inspect.isroutine)
                found |= {f"{name}.{key}": value for key, value in members if not key.startswith("_")}
            for key, each in found.items():
                ours = (getattr(each, "__module__", None) or "").startswith("rocreg")
                if ours and callable(each) and each not in seen:
                    seen.add(each)
                    yield key, each


def lacking(each):
    parts = sections(inspect.getdoc(each) or "")
    needs = [] if parts[""] else ["a summary"]
    if inspect.isclass(each) and "Parameters" not in parts and not issubclass(each, Method):
        return needs  # A result, which users do not make.
    signature = inspect.signature(each)
    arguments = [name for name in signature.parameters if name != "self"]
    described = listed(parts.get("Parameters", ""))
    needs += [f"the argument {name}" for name in arguments if name not in described]
    if not any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values()):
        needs += [f"no entry for {name}, which is no argument" for name in described if name not in arguments]
    if not inspect.isclass(each) and signature.return_annotation != "None" and "Returns" not in parts:
        needs.append("Returns")
    return needs + ([] if ">>>" in parts.get("Examples", "") else ["Examples"])


@pytest.mark.parametrize(
    ("name", "each"), list(public()), ids=lambda value: value if isinstance(value, str) else ""
)
def test_help_is_complete(name, each):
    assert lacking(each) == []
