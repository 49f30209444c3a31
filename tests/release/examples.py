"""Finds the Python examples of a manual, and runs them."""

import doctest
import importlib
import inspect
import re
import runpy
from pathlib import Path
from unittest import mock

from release.signatures import find

#: A script that trains for minutes by default is given one rollout.
ARGUMENTS = {"examples/train_ppo.py": ["Windstorm33", "0", "3072"]}


def examples_in(root):
    """The blocks of each page and script that the tests in tests/project run."""
    manual = root / "docs"
    pages = {"README.md": root / "README.md"}
    for page in (*sorted(manual.glob("*.md")), *sorted(manual.glob("*/*.md"))):
        pages[page.relative_to(manual).as_posix()] = page
    pattern = re.compile(r"^```python\n(.*?)^```", re.M | re.S)
    found = {name: pattern.findall(page.read_text("utf-8")) for name, page in pages.items()}
    for script in sorted(root.glob("examples/*.py")):
        found[f"examples/{script.name}"] = [script.read_text("utf-8")]
    return {name: blocks for name, blocks in found.items() if blocks}


def public_names(root):
    """(module, name, object) for each function and class of a checkout's API reference."""
    return list(runpy.run_path(str(root / "docs/public_api.py"))["public_names"]())


def doctests_in(root):
    """The lines of each example in a checkout's API reference, by the path of its name."""
    written_page = root / "docs/api.md"
    if written_page.exists():  # release b86b17d
        return _doctests_on(written_page)
    found = {}
    for module, name, thing in public_names(root):
        for path, documented in {name: thing, **_methods(thing)}.items():
            examples = doctest.DocTestParser().get_examples(inspect.getdoc(documented) or "")
            if examples:
                found[f"{module}:{path}"] = [line for x in examples for line in _doctest_lines(x)]
    return found


def _methods(thing):
    """The public methods that a class defines, by their dotted names. A function has none."""
    return {
        f"{thing.__name__}.{name}": member
        for name, member in vars(thing).items()
        if inspect.isfunction(member) and not name.startswith("_")
    }


def _doctest_lines(example):
    first, *continued = example.source.splitlines()
    return [f">>> {first}", *(f"... {line}" for line in continued), *example.want.splitlines()]


def _doctests_on(page):
    """The lines of each `pycon` block on an API page, by the path of the name above it."""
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
