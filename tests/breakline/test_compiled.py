import importlib.util
import sys
from pathlib import Path

import pytest
from numba import config

from breakline import compiled

SOURCE = "from breakline.compiled import cached\n\n@cached\ndef double(x):\n    return 2 * x\n"


@pytest.fixture
def load(tmp_path, monkeypatch):
    """Imports a module with one kernel anew, as another process would."""
    monkeypatch.setattr(config, "CACHE_DIR", "")
    (tmp_path / "kernel.py").write_text(SOURCE)

    def load():
        spec = importlib.util.spec_from_file_location("kernel", tmp_path / "kernel.py")
        monkeypatch.setitem(sys.modules, "kernel", module := importlib.util.module_from_spec(spec))
        spec.loader.exec_module(module)
        return module.double

    return load


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
@pytest.mark.parametrize("kept", [0, 0.5])
def test_a_truncated_cache_file_is_a_miss_and_is_written_again(load, tmp_path, suffix, kept):
    assert load()(2) == 4
    (file,) = tmp_path.rglob(f"*.{suffix}")
    size = file.stat().st_size
    file.write_bytes(file.read_bytes()[: int(kept * size)])
    assert load()(3) == 6
    assert file.stat().st_size > 0.9 * size


def test_a_kernel_runs_without_any_folder_to_write_to(load, tmp_path, monkeypatch):
    (tmp_path / "__pycache__").write_text("A file, so that no folder can be made here.")
    for name in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(name, str(tmp_path / "__pycache__"))
    assert load()(2) == 4
    assert not list(tmp_path.rglob("*.nbi"))


def test_a_kernel_runs_when_its_cache_cannot_be_read_or_replaced(load, tmp_path):
    load()(2)
    (file,) = tmp_path.rglob("*.nbi")
    file.unlink()
    file.mkdir()
    assert load()(3) == 6


def test_a_change_to_an_imported_step_changes_the_caches_key(tmp_path, monkeypatch):
    monkeypatch.setattr(compiled, "_PACKAGE", tmp_path)
    monkeypatch.setattr(compiled, "_read", compiled._read.__wrapped__)
    (tmp_path / "mode").mkdir()
    Path(loop := tmp_path / "loop.py").write_text("from breakline.mode import (\n    step,\n)\n")
    (tmp_path / "mode/step.py").write_text("from breakline.tuning import LIMIT\n")
    keys = set()
    for limit in (1, 2):
        (tmp_path / "tuning.py").write_text(f"LIMIT = {limit}\n")
        keys.add(compiled._checksum.__wrapped__(loop))
    assert len(keys) == 2
