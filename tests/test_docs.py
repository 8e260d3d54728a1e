"""The code and commands in the README and the manual run as written.

A page's blocks run in order, in one namespace and one folder. A `text title="Output"` block must
match what the block before it printed; `...` stands for anything.
"""

import doctest
import importlib
import pkgutil
import re
import shlex
import shutil
import textwrap
from pathlib import Path

import pytest

import tailfolio as tf
from tailfolio.cli import main
from tests.support.optional import optional_imports, skip_if_absent

ROOT = Path(__file__).parent.parent
PAGES = {
    path.relative_to(ROOT).as_posix(): path.read_text(encoding="utf-8")
    for path in [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
}
FENCE = re.compile(r"^( *)```(.*?)\n(.*?)^\1```$", re.MULTILINE | re.DOTALL)
SHELLS, OUTPUT = {"bash", "console", "sh", "shell"}, 'text title="Output"'


def steps(text):
    """Each Python block, `tailfolio` command and shown output, as (line number, kind, content)."""
    for fence in FENCE.finditer(text):
        line, kind, body = text.count("\n", 0, fence.start(3)), fence[2], textwrap.dedent(fence[3])
        assert not kind.startswith("py") or kind == "python", f"line {line} would not be run"
        if kind in ("python", OUTPUT):
            yield line, kind, body
        elif kind in SHELLS:
            pattern = r"^(?:\$ )?(?:python3? -m )?tailfolio (.*)"
            for command in re.findall(pattern, body.replace("\\\n", " "), re.MULTILINE):
                yield line, "command", command


@pytest.fixture
def readers_files(tmp_path, monkeypatch):
    """A working folder with only the files that the pages take a reader to have."""
    monkeypatch.chdir(tmp_path)
    prices = (100 * (1 + tf.sample_market().returns).cumprod()).round(4)
    prices.to_csv("prices.csv")
    Path("book.csv").write_text("asset,shares\nUS equity,4000\nTreasuries,3000\ncash,50000\n")
    Path("examples").mkdir()
    example = Path(shutil.copy(ROOT / "examples" / "mandate.toml", "examples")).read_text()
    Path("mandate.toml").write_text(example.replace("sample = true", 'file = "prices.csv"', 1))


@pytest.mark.parametrize("page", [page for page, text in PAGES.items() if "```" in text])
@pytest.mark.filterwarnings("error::RuntimeWarning")
def test_page_runs(page, readers_files, capsys):
    namespace, printed = {"__name__": "__main__"}, ""
    for line, kind, content in steps(PAGES[page]):
        if kind == "python":
            with optional_imports():
                # The padding gives a traceback the page's own line numbers.
                exec(compile("\n" * line + content, ROOT / page, "exec"), namespace)
            printed = capsys.readouterr().out
        elif kind == "command":
            code = main(shlex.split(content, comments=True))
            printed, errors = capsys.readouterr()
            skip_if_absent(errors)
            assert code == 0, f"tailfolio {content}\n{errors}"
        else:
            flags = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE
            assert doctest.OutputChecker().check_output(content, printed, flags), printed


def test_steps_are_found_in_every_form():
    page = (
        "```python\nx = 1\n```\n"
        "- item\n  ```python\n  y = 2\n  ```\n"
        "```console\n$ pip install .\n$ tailfolio risk a.csv \\\n--json\n```\n"
        "```toml\nformat = 1\n```\n"
    )
    assert list(steps(page)) == [
        (1, "python", "x = 1\n"),
        (5, "python", "y = 2\n"),
        (8, "command", "risk a.csv  --json"),
    ]


@pytest.mark.parametrize("page", PAGES)
def test_files_that_a_page_names_exist(page):
    named = re.findall(r"\b(?:benchmarks|docs|examples|tests)/[\w/.-]*\w", PAGES[page])
    assert [path for path in named if not (ROOT / path).exists()] == []


def test_the_reference_has_every_public_name():
    """mkdocstrings shows the `members` given, or a module's `__all__` less its own submodules."""
    shown, entry = [], r"^::: (\S+)\n(?: +options: { members: \[(.+)\] })?"
    for name, members in re.findall(entry, PAGES["docs/api.md"], re.MULTILINE):
        module = importlib.import_module(name)
        hidden = {found.name for found in pkgutil.iter_modules(getattr(module, "__path__", []))}
        shown += members.split(", ") if members else set(module.__all__) - hidden
    assert sorted(shown) == tf.__all__
    # It leaves out whatever has no docstring, and a dataclass without one is given its signature.
    docs = {name: getattr(tf, name).__doc__ for name in shown}
    assert [name for name, doc in docs.items() if not doc or doc.startswith(f"{name}(")] == []
