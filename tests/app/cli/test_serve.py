import pytest

from app.cli.main import main
from tests.servers import free_port


def test_migrate_prepares_a_database_and_can_run_again(storage, monkeypatch, capsys):
    monkeypatch.setenv("BREAKLINE_DATABASE_URL", storage["database_url"])
    for _ in range(2):
        with pytest.raises(SystemExit) as stopped:
            main(["migrate"])
        assert stopped.value.code == 0
        assert "is at schema" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("name", "value", "words"),
    [
        ("BREAKLINE_RETENTION_DAYS", "-1", "BREAKLINE_RETENTION_DAYS"),
        ("BREAKLINE_DATABASE_URL", "postgresql://me:hunter2@127.0.0.1:{port}/x", "Cannot use"),
        ("BREAKLINE_DATABASE_URL", "postgresql://127.0.0.1:{port}/x?password=hunter2", "Cannot"),
    ],
)
def test_a_wrong_setting_is_one_line_without_secrets(name, value, words, monkeypatch, capsys):
    monkeypatch.setenv(name, value.format(port=free_port()))
    with pytest.raises(SystemExit) as stopped:
        main(["migrate"])
    (line,) = capsys.readouterr().err.splitlines()
    assert stopped.value.code == 1
    assert words in line
    assert "hunter2" not in line
