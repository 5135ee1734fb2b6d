"""Every example in the README and the docs runs, and every link leads somewhere.

So do the examples of each release, which `fixtures/programs` keeps as they were written.
"""

import pkgutil
import re
import shlex
import subprocess
from pathlib import Path

import pytest
from myst_parser.mdit_to_docutils.base import default_slugify

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
RELEASED = sorted((ROOT / "tests/fixtures/programs").glob("*/*.md"))
BLOCK = re.compile(r"(?:<!-- file: (\S+) -->\n)?```(\w+)\n(.*?)```", re.DOTALL)
#: A command with one of these words needs a process of its own, which finds the plugins anew.
OWN_PROCESS = ("spaced", "optimist", "rota ", "joblib", "arms_tried", "=adversarial")


@pytest.fixture
def run_line(command, process, installed, install):
    def run(line):
        program, *words = shlex.split(line, comments=True)
        if program == "make":
            done = subprocess.run(["make", "-n", *words], cwd=ROOT, capture_output=True, text=True)
            return done.returncode, done.stderr
        if program == "pip":
            package = Path(words[-1].partition("[")[0])
            if (package / "pyproject.toml").exists():  # The page has just written it.
                install(package.resolve())
                return 0, ""
            return not (ROOT / package / "pyproject.toml").exists(), "no package"
        if program == "combwm":
            words += ["algorithm=hedge", "environment=fixed"] * ("leaderboard" in line)
            words += ["+instance=four_of_ten", "environment=needle"] * ("=adversarial" in line)
            words += ["rounds=40", "trials=1"] + ["--cfg", "hydra"] * ("slurm" in line)
        if "slurm" in line:  # Without a cluster the config can only be composed, and for one job.
            words = [word for word in words if word != "-m" and "," not in word]
        if program == "combwm" and any(word in line for word in OWN_PROCESS):
            output = (started := process(" ".join(words), **installed)).communicate()[0]
            return started.returncode, output
        return command(program, *words)

    return run


def run_page(page, run_line):
    text, names = page.read_text(), {"__name__": page.stem}
    for file, language, body in BLOCK.findall(text):
        if file:
            Path(file).parent.mkdir(exist_ok=True)
            Path(file).write_text(body)
        elif language == "python":
            exec(body, names)
        elif language == "toml":
            assert body in (ROOT / "examples/combwm-example/pyproject.toml").read_text()
        else:
            assert language == "sh"
            for line in body.splitlines():
                status, output = run_line(line)
                assert not status, f"{line}\n{output}"


def page_name(page):
    return f"{page.parent.name}/{page.name}"


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::combwm.CombWMWarning")
@pytest.mark.parametrize("page", PAGES, ids=page_name)
def test_page(page, run_line):
    run_page(page, run_line)


@pytest.mark.parametrize("page", [*PAGES, ROOT / "CONTRIBUTING.md"], ids=page_name)
def test_links(page):
    text = re.sub(r"``.+?``", "", BLOCK.sub("", page.read_text()))
    for path, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", text):
        target = page.parent / path if path else page
        assert target.exists(), path
        if anchor.startswith("combwm.") and page.parent != ROOT:  # The site links to its page.
            assert pkgutil.resolve_name(anchor)
        elif anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text(), re.MULTILINE)
            assert anchor in map(default_slugify, titles), f"{path}#{anchor}"


@pytest.mark.long
@pytest.mark.filterwarnings("ignore::combwm.CombWMWarning")
@pytest.mark.parametrize("page", RELEASED, ids=page_name)
def test_the_programs_of_a_release(page, run_line, undrawn):
    run_page(page, run_line)
