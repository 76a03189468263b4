import re

import pytest

from tests.fuzzing import fuzz


# PostgreSQL refuses more than SQLite does: NUL, mismatched types, numbers out of range.
@pytest.mark.parametrize("backend", ["postgresql"])
def test_schemathesis_finds_no_server_error_and_no_schema_mismatch(storage, tmp_path):
    options = ("--seed=1", "--phases=examples,fuzzing", "--max-examples=5", "--no-shrink")
    run = fuzz(storage, tmp_path, *options)
    assert run.returncode == 0, run.stdout
    selected, total, tested = re.search(
        r"Selected: (\d+)/(\d+)\s+Tested: (\d+)", run.stdout
    ).groups()
    assert selected == total == tested
