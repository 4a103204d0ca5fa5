"""The product as a new user gets it: installed elsewhere, and used as its pages say."""

import ast
import graphlib
import os
import pkgutil
import re
import runpy
import shlex
import shutil
import subprocess
import sys
import sysconfig
import venv
from pathlib import Path

import pytest

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").rglob("*.md"))]
README, FIRST_GUIDE = PAGES[0], ROOT / "docs/getting-started.md"
SHIPPED = ("pyproject.toml", "README.md", "host", "firmware", "tables")


def text_of(path):
    return path.read_text(encoding="utf-8")


def blocks(page, language):
    return re.findall(rf"^```{language}\n(.*?)^```", text_of(page), re.DOTALL | re.MULTILINE)


def call(*command, cwd=None):
    clean = {name: value for name, value in os.environ.items() if name != "PYTHONPATH"}
    done = subprocess.run(command, cwd=cwd, env=clean, capture_output=True, encoding="utf-8", check=False)
    assert done.returncode == 0, f"{command}\n{done.stdout}{done.stderr}"
    return done.stdout


def commands_in(page):
    lines = [line.split(" && ")[-1] for block in blocks(page, "sh") for line in block.splitlines()]
    commands = [shlex.split(line.removeprefix(".venv/bin/")) for line in lines]
    return [command[1:] for command in commands if command[0] == "camless"]


@pytest.mark.parametrize("route", ["wheel", "git"])
def test_installed_outside_the_checkout_it_runs_the_first_commands(route, tmp_path):
    source, home, work = (tmp_path / name for name in ("source", "venv", "work"))
    source.mkdir()
    work.mkdir()
    for name in SHIPPED:
        (shutil.copytree if (ROOT / name).is_dir() else shutil.copy)(ROOT / name, source / name)
    pip = (sys.executable, "-m", "pip")
    if route == "wheel":
        call(*pip, "wheel", "--no-deps", "--wheel-dir", tmp_path, source)
        (requirement,) = tmp_path.glob("camless-*.whl")
    else:
        author = ("-c", "user.name=test", "-c", "user.email=test@example.org", "-c", "commit.gpgsign=false")
        for words in (("init",), ("add", "."), (*author, "commit", "-m", "Test")):
            call("git", *words, cwd=source)
        requirement = f"git+{source.as_uri()}"

    venv.create(home)
    paths = sysconfig.get_paths("venv", vars={"base": str(home), "platbase": str(home)})
    python = shutil.which("python", path=paths["scripts"])
    call(*pip, "--python", python, "install", "--no-deps", requirement)
    source.rename(tmp_path / "out-of-reach")
    # The dependencies are borrowed. A folder named in a .pth file does not bring its own .pth files.
    Path(paths["purelib"], "borrowed.pth").write_text(sysconfig.get_path("purelib"), encoding="utf-8")

    found_at = call(python, "-c", "from camless.resources import FIRMWARE_DIR as d; print(d)", cwd=work)
    assert Path(found_at.strip()).is_relative_to(home.resolve())
    commands = commands_in(README) + commands_in(FIRST_GUIDE)
    assert {command[0] for command in commands} >= {"new", "check", "plot", "run"}
    script = shutil.which("camless", path=paths["scripts"])
    firmware_version = runpy.run_path(str(ROOT / "firmware/camless_fw/__init__.py"))["VERSION"]
    assert call(script, "--version", cwd=work) == f"camless {firmware_version}\n"
    assert commands[0] == shlex.split("run swing-nozzle --port sim --cycles 3 --plot run.png")
    for arguments in commands if route == "wheel" else commands[:1]:
        call(script, *arguments, cwd=work)
    assert (work / "run.png").read_bytes().startswith(b"\x89PNG")


@pytest.mark.parametrize(
    "page", [page for page in PAGES if blocks(page, "python")], ids=lambda page: page.name
)
def test_the_python_examples_run(page, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    for block in blocks(page, "python"):
        exec(block, {})
        assert capsys.readouterr().out


def test_the_first_guide_does_as_the_readme_in_what_windows_powershell_can_run():
    (block,) = blocks(FIRST_GUIDE, "powershell")
    assert shlex.split(block.splitlines()[-1])[1:] == commands_in(README)[0]
    assert re.findall(r"&&|\|\||[Aa]ctivate|/bin/|python3", block) == []


def test_every_name_of_the_public_api_exists():
    names = re.findall(r"^\| `(camless\.[\w.]+)`", text_of(ROOT / "docs/python-api.md"), re.MULTILINE)
    assert len(names) >= 30
    assert all(callable(pkgutil.resolve_name(name)) for name in names)


def anchors(page):
    headings = re.findall(r"^#+ (.*)", text_of(page), re.MULTILINE)
    return {re.sub(r"[^\w -]", "", heading).lower().replace(" ", "-") for heading in headings}


def links_in(page):
    return re.findall(r"\]\((?!https?:)([^)]+)\)", text_of(page))


def test_every_link_between_pages_leads_somewhere():
    broken = []
    for page in PAGES:
        for link in links_in(page):
            file, _, anchor = link.partition("#")
            target = page.parent / file if file else page
            if not target.exists() or (anchor and anchor not in anchors(target)):
                broken.append(f"{page.name}: {link}")
    assert broken == []


def files_linked_from(*pages):
    return {(page.parent / link.partition("#")[0]).resolve() for page in pages for link in links_in(page)}


def test_the_readme_lists_every_page():
    assert {page.resolve() for page in PAGES[1:]} - files_linked_from(README) == set()


def test_every_image_is_on_a_page():
    images = {image.resolve() for image in (ROOT / "docs/images").iterdir()}
    assert images - files_linked_from(*PAGES) == set()


def imports_in(path):
    for node in ast.walk(ast.parse(text_of(path))):
        if isinstance(node, ast.Import):
            yield from (alias.name for alias in node.names)
        elif isinstance(node, ast.ImportFrom):
            yield from (f"{node.module}.{alias.name}" for alias in node.names)


def test_the_hosts_imports_point_one_way():
    layers = (
        "errors resources moved|motion|geometry|shapes|mechanisms|rig|optimiser|table|files|payload|sim|"
        "judge|machine|board|installer|runs|report|commands|ui|cli"
    )
    rank = {name: number for number, names in enumerate(layers.split("|")) for name in names.split()}
    package, upwards = ROOT / "host/camless", []
    for path in package.rglob("*.py"):
        own = rank.get(path.relative_to(package).with_suffix("").parts[0], rank["commands"])
        upwards += [
            f"{path.relative_to(package)} imports {name}"
            for name in imports_in(path)
            if name.startswith("camless.") and rank.get(name.split(".")[1], rank["commands"]) > own
        ]
    assert upwards == []


def test_no_modules_of_the_host_import_each_other_in_a_circle():
    paths = (ROOT / "host/camless").rglob("*.py")
    modules = {".".join(path.relative_to(ROOT / "host").with_suffix("").parts): path for path in paths}
    needs = {
        module: {part for name in imports_in(path) for part in (name, name.rpartition(".")[0])} & {*modules}
        for module, path in modules.items()
    }
    order = list(graphlib.TopologicalSorter(needs).static_order())  # raises CycleError
    assert order.index("camless.files.dxf") < order.index("camless.files.drawing")


def test_only_the_ports_know_a_chip():
    portable = [path for path in (ROOT / "firmware").rglob("*.py") if "ports" not in path.parts]
    used = {name.split(".")[0] for path in portable for name in imports_in(path)}
    assert "micropython" in used
    assert used.isdisjoint({"machine", "rp2", "esp32"})
