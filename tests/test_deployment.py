"""The container files and the deployment page agree with the code. No Docker engine is used."""

import json
import re
import tomllib
from importlib import import_module
from pathlib import Path

import typer
import yaml

from app.cli.main import COMMANDS
from app.config import Settings

ROOT = Path(__file__).resolve().parents[1]
DOCKERFILE = (ROOT / "Dockerfile").read_text()
COMPOSE = (ROOT / "docker-compose.yml").read_text()
SERVICES = yaml.safe_load(COMPOSE)["services"]
OURS = [service for service in SERVICES.values() if "build" in service]
VARIABLES = {f"BREAKLINE_{name.upper()}" for name in Settings.model_fields}


def test_every_container_command_parses():
    commands = [service["command"] for service in OURS]
    commands.append(json.loads(re.search(r"^CMD (.*)", DOCKERFILE, re.MULTILINE)[1]))
    assert {name for name, *_ in commands} == {"migrate", "serve", "worker"}
    for name, *arguments in commands:
        module, function = COMMANDS[name][0].split(":")
        holder = typer.Typer()
        holder.command()(getattr(import_module(module), function))
        defaults = [re.sub(r"\$\{\w+:-(.*)\}", r"\1", argument) for argument in arguments]
        typer.main.get_command(holder).make_context(name, defaults)


def test_compose_sets_only_settings_that_exist():
    assert {name for service in OURS for name in service["environment"]} <= VARIABLES


def test_no_secret_has_a_default_and_only_the_api_is_published():
    secrets = re.findall(r"\$\{(\w*(?:PASSWORD|KEY))(..)", COMPOSE)
    assert set(secrets) == {
        ("POSTGRES_PASSWORD", ":?"),
        ("REDIS_PASSWORD", ":?"),
        ("BREAKLINE_ADMIN_KEY", ":?"),
    }
    assert [name for name, service in SERVICES.items() if "ports" in service] == ["api"]


def test_the_image_is_not_root_and_is_given_all_that_the_wheel_needs():
    assert re.findall(r"^USER (\w+)", DOCKERFILE, re.MULTILINE) == ["10001"]
    project = tomllib.loads((ROOT / "pyproject.toml").read_text())
    needed = project["tool"]["hatch"]["build"]["targets"]["wheel"]["only-include"]
    needed += [project["project"]["readme"], *project["project"]["license-files"]]
    assert {f"!{path}" for path in needed} <= set((ROOT / ".dockerignore").read_text().split())


def test_the_settings_table_lists_every_setting():
    page = (ROOT / "docs" / "how-to" / "deploy.md").read_text()
    assert set(re.findall(r"^\| `(BREAKLINE_\w+)` \|", page, re.MULTILINE)) == VARIABLES
