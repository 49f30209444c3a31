"""The manual's examples run, its commands and configs parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import pytest
import typer

from iesenv.cli import build_app
from iesenv.files import read_data

ROOT = Path(__file__).parents[2]
MANUAL = sorted((ROOT / "docs").glob("*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL, *sorted(ROOT.glob("docs/*/*.md"))]
COMMANDS = typer.main.get_command(build_app()).commands


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.parametrize("page", [page for page in PAGES if blocks(page, "python")], ids=name)
def test_python_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    namespace = {}
    for code in blocks(page, "python"):
        # A block that starts with a file name is that file.
        if saved := re.match(r"# (\w+\.py)\n", code):
            Path(saved[1]).write_text(code)
        exec(compile(code, page.name, "exec"), namespace)
    assert len(namespace) > 1


def command_lines(page):
    for code in blocks(page, "bash"):
        for line in code.replace("\\\n", " ").splitlines():
            for part in line.split("&&"):
                if re.match(r"\s*(\.venv/bin/)?iesenv ", part):
                    yield shlex.split(part, comments=True)[1:]


@pytest.mark.parametrize("page", PAGES, ids=name)
def test_commands_parse_and_links_resolve(page):
    for command, *arguments in command_lines(page):
        context = COMMANDS[command].make_context(command, arguments)
        config = str(context.params["config"])
        assert not config.startswith("configs/") or (ROOT / config).exists()
    for target, section in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text("utf-8")):
        linked = page.parent / target if target else page
        assert linked.exists(), target
        assert not section or section in sections(linked), f"{target}#{section}"


def sections(page):
    titles = re.findall(r"^#+ (.*)", page.read_text("utf-8"), re.M)
    return [re.sub(r"[^\w -]", "", title).lower().replace(" ", "-") for title in titles]


def test_the_tutorial_leads_to_a_leaderboard(cli, tmp_path, monkeypatch):
    page = ROOT / "docs/tutorial.md"
    test_python_examples_run(page, tmp_path, monkeypatch)
    Path("my_board.yaml").write_text(blocks(page, "yaml")[0])
    for arguments in command_lines(page):
        if arguments[0] in ("evaluate", "leaderboard"):
            assert cli(*arguments)[0] == 0
    assert "| close-all | 5 |" in Path("my_board.md").read_text()


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=name)
def test_configs_name_real_options(path):
    config = read_data(path)
    known = {parameter.name for parameter in COMMANDS[config["command"]].params}
    for options in (config.get("options", {}), *config.get("runs", {}).values()):
        assert {key.replace("-", "_") for key in options} <= known


def test_the_readme_lists_every_page_and_ci_runs_its_test_command():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [page.name for page in MANUAL if f"(docs/{page.name})" not in readme] == []
    (command,) = (line for line in readme.splitlines() if "bin/pytest" in line)
    assert command in (ROOT / ".ci/run").read_text()
