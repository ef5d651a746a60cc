"""The build backend that pip calls (PEP 517). It needs CMake and a C compiler, and no download.

The setting `library=PATH` packs a libstillpoint.so that is already built. Otherwise the agent is
compiled, with any further options for CMake from $CMAKE_ARGS.
"""

from __future__ import annotations

import base64
import hashlib
import io
import os
import re
import shlex
import shutil
import subprocess
import sysconfig
import tarfile
import tempfile
import zipfile
from pathlib import Path

ROOT = Path(__file__).resolve().parents[3]
PACKAGE = ROOT / "agents/python/stillpoint"
SOURCES = ("CMakeLists.txt", "README.md", "pyproject.toml", "agents", "cmake", "docs/python.md",
           "include", "packaging")
VERSION = re.findall(r"project\(Stillpoint VERSION (\S+)", (ROOT / "CMakeLists.txt").read_text())[0]
STEM = f"stillpoint-{VERSION}"
NEEDS = ("stillpoint: building needs a C compiler, make, CMake, pkg-config, libevent and OpenSSL "
         "3. On Debian: apt install gcc make cmake pkg-config libevent-dev libssl-dev")


def _metadata() -> bytes:
    head = ("Metadata-Version: 2.1\nName: stillpoint\n"
            f"Version: {VERSION}\n"
            "Summary: Finds deadlock, termination, garbage and broken totals across processes\n"
            "Requires-Python: >=3.9\nClassifier: Operating System :: POSIX :: Linux\n"
            "Classifier: Typing :: Typed\nDescription-Content-Type: text/markdown\n\n")
    return head.encode() + (ROOT / "docs/python.md").read_bytes()


def _compile() -> bytes:
    if not shutil.which("cmake"):
        raise SystemExit(NEEDS)
    with tempfile.TemporaryDirectory() as build:
        configure = ["cmake", "-S", str(ROOT), "-B", build, "-DSTILLPOINT_SERVER=OFF",
                     "-DCMAKE_BUILD_TYPE=Release", *shlex.split(os.environ.get("CMAKE_ARGS", ""))]
        if subprocess.run(configure).returncode != 0:
            raise SystemExit(NEEDS)
        subprocess.run(["cmake", "--build", build, "--target", "stillpoint", "--parallel",
                        str(len(os.sched_getaffinity(0)))], check=True)
        return Path(build, "lib/libstillpoint.so").read_bytes()


def _record_line(name: str, content: bytes) -> str:
    digest = base64.urlsafe_b64encode(hashlib.sha256(content).digest()).rstrip(b"=").decode()
    return f"{name},sha256={digest},{len(content)}\n"


def build_wheel(wheel_directory: str, config_settings: dict[str, str] | None = None,
                metadata_directory: str | None = None) -> str:
    library = (config_settings or {}).get("library")
    # ctypes ties the wheel to a platform, but not to a version of Python.
    tag = "py3-none-" + re.sub(r"[-.]", "_", sysconfig.get_platform())
    files = {f"stillpoint/{path.name}": path.read_bytes()
             for path in sorted([*PACKAGE.glob("*.py"), PACKAGE / "py.typed"])}
    files["stillpoint/libstillpoint.so.0"] = Path(library).read_bytes() if library else _compile()
    files[f"{STEM}.dist-info/METADATA"] = _metadata()
    files[f"{STEM}.dist-info/WHEEL"] = (
        f"Wheel-Version: 1.0\nGenerator: stillpoint\nRoot-Is-Purelib: false\nTag: {tag}\n".encode())
    record = f"{STEM}.dist-info/RECORD"
    lines = [_record_line(name, content) for name, content in files.items()]
    files[record] = "".join([*lines, f"{record},,\n"]).encode()

    wheel = Path(wheel_directory, f"{STEM}-{tag}.whl")
    with zipfile.ZipFile(wheel, "w") as archive:
        for name, content in files.items():
            entry = zipfile.ZipInfo(name)
            entry.external_attr = 0o100644 << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)
    return wheel.name


def build_sdist(sdist_directory: str, config_settings: dict[str, str] | None = None) -> str:
    path = Path(sdist_directory, f"{STEM}.tar.gz")
    with tarfile.open(path, "w:gz") as archive:
        for source in SOURCES:
            archive.add(ROOT / source, f"{STEM}/{source}",
                        filter=lambda entry: None if "__pycache__" in entry.name else entry)
        entry = tarfile.TarInfo(f"{STEM}/PKG-INFO")
        entry.size = len(_metadata())
        archive.addfile(entry, io.BytesIO(_metadata()))
    return path.name
