import os
import shutil
import subprocess
import sys
import sysconfig
from importlib.util import find_spec
from pathlib import Path

import pytest

from tests.support.deployment import FULL, ROOT, dockerfile_stages, require
from tools.stack.command import environment

PREFIX = "/opt/embalse"


class Image:
    """What the Dockerfile's build stage installs, in a folder in place of /opt/embalse."""

    def __init__(self, folder):
        self.prefix = folder / "opt"
        self.packages = Path(sysconfig.get_path("purelib", "venv", {"base": self.prefix}))
        self._build(folder / "src")

    def environment(self, **settings):
        variables = environment(**settings)
        variables.pop("PYTHONPATH", None)
        return variables | {"PATH": f"{self.prefix / 'bin'}{os.pathsep}{variables['PATH']}"}

    def run(self, *command, cwd, **settings):
        env = self.environment(**settings)
        done = subprocess.run(
            command, cwd=cwd, env=env, capture_output=True, text=True, timeout=900
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done

    def _build(self, source):
        variables = self.environment() | {
            "PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"
        }
        if not FULL:
            # pip reads the value of this negative option as "isolate: 0".
            variables |= {"PIP_NO_DEPS": "1", "PIP_NO_BUILD_ISOLATION": "0", "PIP_NO_INDEX": "1"}
            variables |= {"PIP_IGNORE_INSTALLED": "1"}
        source.mkdir()
        for instruction, arguments in dockerfile_stages()[0]:
            if instruction == "COPY":
                _copy(arguments.split(), source)
            elif instruction == "RUN":
                line = arguments.replace(PREFIX, str(self.prefix))
                subprocess.run(line, shell=True, cwd=source, env=variables, check=True)
                if not FULL:
                    self._borrow_dependencies()
        # The final stage has no sources.
        shutil.rmtree(source)

    def _borrow_dependencies(self):
        installed = (path for path in sys.path if any(Path(path).glob("*.dist-info")))
        (self.packages / "borrowed.pth").write_text("\n".join(installed))


def _copy(words, source):
    allowed = (ROOT / ".dockerignore").read_text().splitlines()
    *names, target = words
    for name in names:
        assert f"!{name}" in allowed
        if (ROOT / name).is_dir():
            shutil.copytree(
                ROOT / name, source / target, ignore=shutil.ignore_patterns("__pycache__")
            )
        else:
            shutil.copy(ROOT / name, source / target)


@pytest.fixture(scope="session")
def image(tmp_path_factory):
    require(FULL or find_spec("hatchling"), "hatchling")
    return Image(tmp_path_factory.mktemp("image"))
