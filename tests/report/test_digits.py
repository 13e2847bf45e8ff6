import sys

import pytest

from debenture.report.progress import ProgressBar
from debenture.report.tables.digits import supported


@pytest.mark.parametrize(
    ("value", "error", "text"),
    [
        (48.081322, 0.00021, "48.0813 ± 0.0003"),
        (48.081322, 0.0096, "48.08 ± 0.01"),
        (534_893.2, 180, "534,900 ± 200"),
        (48.953509, 1e-12, "48.9535"),
        (626_912.3, 1e-3, "626,912"),
        (3.14159e-30, 2e-32, "3.14e-30 ± 2e-32"),
        (-0.0004, 0.02, "0 ± 0.02"),
        (0.0, 0.0, "0"),
        (None, None, "-"),
    ],
)
def test_no_digit_beyond_the_error(value, error, text):
    assert supported(value, error) == text


@pytest.mark.parametrize("is_terminal", [False, True])
def test_progress_shows_only_once_a_run_is_slow(monkeypatch, capsys, is_terminal):
    clock = iter([0.0, 0.5, 6.0])
    monkeypatch.setattr(sys.modules[ProgressBar.__module__], "monotonic", lambda: next(clock))
    monkeypatch.setattr("sys.stderr.isatty", lambda: is_terminal)
    monkeypatch.setenv("TERM", "xterm")
    with ProgressBar() as progress:
        progress(0.1)
        progress(0.2)
        assert capsys.readouterr().err == ""
        progress(0.5)
    assert "50%" in capsys.readouterr().err
