"""Finds the Python examples of a manual, and runs them."""

import doctest
import importlib
import re
from pathlib import Path
from unittest import mock

from release.signatures import find

#: A script that trains for minutes by default is given one rollout.
ARGUMENTS = {"examples/train_ppo.py": ["Windstorm33", "0", "3072"]}


def examples_in(root):
    """The blocks of each page and script that tests/test_docs.py and test_examples.py run."""
    manual = root / "docs"
    pages = {"README.md": root / "README.md"}
    for page in (*sorted(manual.glob("*.md")), *sorted(manual.glob("*/*.md"))):
        pages[page.relative_to(manual).as_posix()] = page
    pattern = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
    found = {name: pattern.findall(page.read_text("utf-8")) for name, page in pages.items()}
    for script in sorted(root.glob("examples/*.py")):
        found[f"examples/{script.name}"] = [script.read_text("utf-8")]
    return {name: blocks for name, blocks in found.items() if blocks}


def doctests_in(page):
    """The lines of each `pycon` block on the API page, by the path of the name above it."""
    pattern = re.compile(r"^## ([\w.]+)$|^###+ `([\w.]+)|^```pycon\n(.*?)^```", re.M | re.S)
    found = {}
    module = name = None
    for new_module, new_name, block in pattern.findall(page.read_text("utf-8")):
        module = new_module or module
        name = new_name or name
        if block:
            found[f"{module}:{name}"] = block.splitlines()
    return found


def statements(text):
    """Each statement of a doctest, with what it must print."""
    return [(x.source, x.want) for x in doctest.DocTestParser().get_examples(text)]


def doctest_failures(path, text):
    """Run a doctest with its module's public names, and return the report of what failed."""
    module = importlib.import_module(path.split(":")[0])
    namespace = {name: getattr(module, name) for name in module.__all__}
    namespace["gym"] = importlib.import_module("gymnasium")
    namespace["np"] = importlib.import_module("numpy")
    namespace["Network"] = find("iesenv.case.network:Network")
    report = []
    test = doctest.DocTestParser().get_doctest(text, namespace, path, None, None)
    doctest.DocTestRunner(verbose=False, optionflags=doctest.ELLIPSIS).run(test, out=report.append)
    return "".join(report)


def still_to_run(blocks, standing):
    """A page's blocks up to the last that is not among `standing`. Each builds on those before."""
    gone = [i for i, code in enumerate(blocks) if code not in standing]
    return blocks[: gone[-1] + 1] if gone else []


def run_examples(page, blocks):
    """Run a page's blocks as one script, in the current folder."""
    namespace = {"__name__": "__main__"}
    for code in blocks:
        # A block that starts with a file name is that file.
        if saved := re.match(r"# (\w+\.py)\n", code):
            Path(saved[1]).write_text(code)
        with mock.patch("sys.argv", [page, *ARGUMENTS.get(page, [])]):
            exec(compile(code, page, "exec"), namespace)
