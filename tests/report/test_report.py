import base64
import hashlib
import json
from html.parser import HTMLParser

import pytest

NAME = "</script><img src=x onerror=alert(1)> $title <!--"


class Page(HTMLParser):
    """Each element as [tag, attributes, text]."""

    def __init__(self, text):
        super().__init__()
        self.elements, self.inside = [], False
        self.feed(text)

    def handle_starttag(self, tag, attributes):
        self.elements.append([tag, dict(attributes), ""])
        self.inside = True

    def handle_endtag(self, tag):
        self.inside = False

    def handle_data(self, data):
        if self.inside:
            self.elements[-1][2] += data

    def all(self, wanted):
        return [(attributes, text) for tag, attributes, text in self.elements if tag == wanted]


@pytest.fixture
def result(small, cli_json, tmp_path):
    case = small("id: bc", f"id: '{NAME}'")
    case.write_text(case.read_text() + "fragilities: {overhead_line: {wind: {points: [[0, 1]]}}}")
    cli_json("evaluate", case, "--episodes", 2, "--agents", "passive,hindsight", "--out", tmp_path)
    data = json.loads((tmp_path / "evaluation.json").read_text())
    data["agents"][NAME] = data["agents"].pop("passive")
    data["case"] |= {"name": NAME, "notes": [NAME], "currency": NAME}
    (tmp_path / "evaluation.json").write_text(json.dumps(data))
    return data


def test_the_page_holds_the_result_and_names_stay_text(result, cli_json, tmp_path):
    cli_json("report", tmp_path)
    page = Page((tmp_path / "report.html").read_text(encoding="utf-8"))
    links = [a[key] for _, a, _ in page.elements for key in ("src", "href") if key in a]
    assert len(links) == 1 and links[0].startswith("data:image/png")
    cells = [text for _, text in page.all("td")]
    assert NAME in cells and f"{result['agents'][NAME]['cost']:,.0f}" in cells
    assert page.all("h1")[0][1].startswith(NAME) and page.all("li")[0][1] == NAME

    (_, data), (_, script) = page.all("script")
    digest = base64.b64encode(hashlib.sha256(script.encode()).digest()).decode()
    assert any(f"'sha256-{digest}'" in a.get("content", "") for a, _ in page.all("meta"))
    data = json.loads(data)
    for agent in data["agents"]:
        shown = [f for episode in agent["episodes"] for f in episode["frames"]]
        played = [f for e in result["agents"][agent["name"]]["episodes"] for f in e["trace"]]
        for key in ("damaged", "in_repair", "open"):
            assert [[data["ids"][p] for p in f[key]] for f in shown] == [f[key] for f in played]
        assert any(frame["in_repair"] for frame in shown)


def test_other_files_are_refused(cli, small, tmp_path):
    assert "Run iesenv evaluate" in cli("report", tmp_path)[2]
    status, _, err = cli("report", small())
    assert status == 2 and "'iesenv-evaluation'" in err and len(err.splitlines()) == 1
