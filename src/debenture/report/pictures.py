"""Figures and pages as files. For any but HTML, a browser on this machine draws them."""

import base64
import os
import re
import shutil
import subprocess
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

from debenture.analysis.results import Result
from debenture.errors import refuse
from debenture.files.disk import FilePath, checked_suffix, write_whole

if TYPE_CHECKING:
    from debenture.report.figures import Chart

PAGE_SUFFIXES = (".html", ".pdf")
_SUFFIXES = (*PAGE_SUFFIXES, ".png", ".svg")
_SETTING = "DEBENTURE_BROWSER"
_BROWSERS = (
    "chromium",
    "chromium-browser",
    "google-chrome",
    "chrome",
    "microsoft-edge",
    "/Applications/Google Chrome.app/Contents/MacOS/Google Chrome",
    r"C:\Program Files\Google\Chrome\Application\chrome.exe",
    r"C:\Program Files (x86)\Microsoft\Edge\Application\msedge.exe",
)
QUIET_FLAGS = (
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
)
_PATIENCE = 180  # seconds


def find_browser() -> str | None:
    names = [os.environ[_SETTING]] if os.environ.get(_SETTING) else _BROWSERS
    return next(filter(None, map(shutil.which, names)), None)


def check_picture(path: FilePath, key: str = "plot", known: Sequence[str] = _SUFFIXES) -> None:
    """Before any work is done."""
    if checked_suffix(path, known, key) != ".html" and not find_browser():
        remedy = (
            "this format is drawn by Chrome, Chromium or Edge, and none was found; use .html, or "
            f"install one, or set {_SETTING} to its path"
        )
        raise refuse(key, str(path), remedy)


def write_plot(result: Result, path: FilePath) -> None:
    from debenture.report.charts import charts_of, title_of

    write_charts(title_of(result), charts_of(result), path)


def write_charts(title: str, charts: Sequence["Chart"], path: FilePath) -> None:
    from debenture.report.figures import combined
    from debenture.report.pages.page import gallery, image_page, page

    kind = Path(path).suffix.lower()
    if kind in PAGE_SUFFIXES:
        write_page(page(title, [gallery(charts)]), path)
        return
    image = image_page(combined(charts), kind[1:], width=1000 if len(charts) > 1 else 720)
    write_whole(path, _drawn(image, path))


def write_page(page: str, path: FilePath) -> None:
    write_whole(path, page.encode() if Path(path).suffix.lower() == ".html" else _drawn(page, path))


def _drawn(page: str, path: FilePath) -> bytes:
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        source, printed = Path(folder, "page.html"), Path(folder, "page.pdf")
        source.write_text(page, encoding="utf-8")
        is_root = hasattr(os, "geteuid") and os.geteuid() == 0
        is_pdf = Path(path).suffix.lower() == ".pdf"
        command = [
            str(find_browser()),
            "--headless",
            *QUIET_FLAGS,
            *(["--no-sandbox"] if is_root else []),  # it will not start as root otherwise
            f"--user-data-dir={Path(folder, 'profile')}",
            "--window-size=1100,800",
            "--virtual-time-budget=20000",
            "--no-pdf-header-footer",
            f"--print-to-pdf={printed}" if is_pdf else "--dump-dom",
            source.as_uri(),
        ]
        try:
            run = subprocess.run(command, capture_output=True, timeout=_PATIENCE, check=False)
        except (OSError, subprocess.TimeoutExpired) as error:
            reason = type(error).__name__
        else:
            if printed.exists():
                return printed.read_bytes()
            if image := re.search(rb'data-image="([\w+/=]+)"', run.stdout):
                return base64.b64decode(image[1])
            reason = f"exit status {run.returncode}"
    remedy = f"{command[0]} did not draw it ({reason}); use .html, or set {_SETTING} to another"
    raise refuse("file", str(path), remedy)
