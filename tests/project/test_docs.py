"""The manual's examples run, its commands and configs parse, and its links lead somewhere."""

import re
import shlex
from pathlib import Path

import gymnasium as gym
import pytest
import typer

import iesenv
from iesenv.cli import build_app
from iesenv.files import read_data

ROOT = Path(__file__).parents[2]
MANUAL = sorted(ROOT.glob("docs/**/*.md"))
PAGES = [ROOT / "README.md", ROOT / "CONTRIBUTING.md", *MANUAL]
#: The sections of every environment's page, in order.
ENVIRONMENT_SECTIONS = ["summary", "system", "disaster", "decisions", "agents"]
COMMANDS = typer.main.get_command(build_app()).commands


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", page.read_text("utf-8"), re.M | re.S)


def name(path):
    return str(path.relative_to(ROOT))


@pytest.mark.slow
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


def test_the_pages_that_the_source_names_exist():
    folders = ("iesenv", "baselines", "agents", "examples", "benchmarks", "configs")
    suffixes = (".py", ".yaml", ".toml")
    sources = [x for folder in folders for x in (ROOT / folder).rglob("*") if x.suffix in suffixes]
    missing = [
        (name(source), page)
        for source in sources
        for page in re.findall(r"\bdocs/[\w/-]+\.md", source.read_text("utf-8"))
        if not (ROOT / page).exists()
    ]
    assert missing == []


@pytest.mark.slow
def test_the_tutorial_leads_to_a_leaderboard(cli, tmp_path, monkeypatch):
    page = ROOT / "docs/tutorial.md"
    test_python_examples_run(page, tmp_path, monkeypatch)
    Path("my_board.yaml").write_text(blocks(page, "yaml")[0])
    for arguments in command_lines(page):
        if arguments[0] in ("evaluate", "leaderboard"):
            assert cli(*arguments)[0] == 0
    assert "| close-all | 5 |" in Path("my_board.md").read_text()


@pytest.mark.slow
def test_the_guide_leads_from_a_feeder_to_a_score_and_a_report(cli, tmp_path, monkeypatch):
    page = ROOT / "docs/guides/own-feeder.md"
    monkeypatch.chdir(tmp_path)
    monkeypatch.syspath_prepend(tmp_path)
    make_files, agent, *_ = blocks(page, "python")
    exec(make_files, {})
    Path("feeder_agent.py").write_text(agent)
    Path("study.yaml").write_text(blocks(page, "yaml")[0])
    for arguments in command_lines(page):
        assert cli(*arguments)[0] == 0, arguments
    agents = read_data(Path("results/evaluate/evaluation.json"))["agents"]
    assert 0 < agents["feeder_agent:close_ties"]["score"] < agents["hindsight"]["score"] <= 1
    assert "close_ties" in Path("results/evaluate/report.html").read_text("utf-8")


@pytest.mark.slow
def test_the_readme_shows_what_its_first_command_prints(cli, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    status, printed, _ = cli("evaluate")
    assert status == 0
    printed = " ".join(printed.split())
    for line in blocks(ROOT / "README.md", "text")[0].splitlines():
        assert " ".join(line.split()).removesuffix(".") in printed


@pytest.mark.parametrize("env_id", iesenv.ENVIRONMENTS)
def test_every_environment_has_a_true_page_with_the_same_sections(env_id):
    family, version = env_id.removeprefix("iesenv/").lower().split("-v")
    page = ROOT / f"docs/environments/{family}.md"
    assert sections(page) == [family, *ENVIRONMENT_SECTIONS]
    if f"{env_id.removesuffix(version)}{int(version) + 1}" in iesenv.ENVIRONMENTS:
        assert f"{family}-v{version}" in sections(page.with_name("superseded.md"))
        return
    env = gym.make(env_id).unwrapped
    env.reset(seed=0)
    controls = ", ".join(f"`{control}`" for control in env.controls)
    text = page.read_text("utf-8")
    assert f"| Id | `{env_id}` |" in text
    assert f"| Case | `{env.case.name}` |" in text
    assert f"| Episode | {env.scenario.horizon} hours |" in text
    assert f"| Controls | {controls} |" in text
    assert f"#action) | {env.action_space.shape[0]:,} numbers" in text
    assert f"#observation) | {env.observation_space.shape[0]:,} numbers" in text


@pytest.mark.parametrize("path", sorted((ROOT / "configs").glob("*.yaml")), ids=name)
def test_configs_name_real_options(path):
    config = read_data(path)
    known = {parameter.name for parameter in COMMANDS[config["command"]].params}
    for options in (config.get("options", {}), *config.get("runs", {}).values()):
        assert {key.replace("-", "_") for key in options} <= known


def test_the_readme_lists_every_page_and_ci_runs_its_test_command():
    readme = (ROOT / "README.md").read_text("utf-8")
    assert [name(page) for page in MANUAL if f"({name(page)})" not in readme] == []
    (command,) = (code for code in blocks(ROOT / "README.md", "bash") if "bin/pytest" in code)
    assert command in (ROOT / ".ci/run").read_text()
