import sys

import pytest

from harness.studies.store.fingerprint import source_digest

FILES = {
    "kit/__init__.py": "",
    "kit/method/__init__.py": "from . import core",
    "kit/method/core.py": "import numpy\ndef f():\n    from ..shared import g\n    import beside",
    "kit/shared.py": "def g():\n    return 1",
    "kit/unrelated.py": "x = 1",
    "beside.py": "x = 1",
}


@pytest.mark.parametrize(
    ("file", "text", "changes"),
    [
        ("kit/shared.py", "def g():\n    return 2", True),
        ("beside.py", "x = 2", True),
        ("kit/shared.py", "def g(:", True),
        ("kit/shared.py", '"""Doc."""\n\ndef g( ):\n  "Doc."\n  return (1)  # why', False),
        ("kit/unrelated.py", "x = 2", False),
    ],
)
def test_the_digest_follows_imports_and_sees_code_alone(tmp_path, monkeypatch, file, text, changes):
    for name, content in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(content)
    monkeypatch.syspath_prepend(tmp_path)
    before = source_digest("kit.method")
    (tmp_path / file).write_text(text)
    assert (source_digest("kit.method") != before) == changes
    assert "kit" not in sys.modules
