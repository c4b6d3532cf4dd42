"""How `fetch` treats a connection, against the loopback `server`: retries, limits, redirects and proxies."""

import ast
import gzip
import socket
import subprocess
import sys
import time
from datetime import UTC, datetime, timedelta
from email.utils import format_datetime

import pytest

from tests.fetching import ZIPPED, get, in_turn, only
from tests.helpers import ROOT
from tests.publishers import Answer, serving

pytestmark = pytest.mark.usefixtures("server")


def test_retries_back_off_and_are_bounded(server):
    server.tamper, waits = only(Answer(status=503)), []
    assert "503 Service Unavailable (gave up after try 4)" in get("sofr", waits).failure
    assert (waits, len(server.requests)) == ([1, 2, 4], 4)
    server.tamper, waits = in_turn(iter([]), Answer(status=500)), []
    assert (get("sofr", waits).failure, waits) == (None, [1, 2])
    server.tamper, waits = only(Answer(status=403)), []
    assert "403 Forbidden" in get("sofr", waits).failure
    assert waits == []


def test_retry_after_is_honoured_within_its_cap(server):
    def busy(after):
        return Answer(status=429, headers=(("Retry-After", after),))

    soon = format_datetime(datetime.now(UTC) + timedelta(seconds=40), usegmt=True)
    server.tamper, waits = in_turn(busy(7), busy(soon), busy("later")), []
    assert (get("sofr", waits).failure, waits) == (None, [7, pytest.approx(38, abs=3), 4])
    server.tamper, waits = only(busy(3600)), []
    assert "asked for a wait of 3,600 seconds" in get("sofr", waits).failure
    assert waits == []


def test_a_refused_connection_is_tried_again(monkeypatch):
    with socket.socket() as not_listening:
        not_listening.bind(("127.0.0.1", 0))
        monkeypatch.setenv("BACKTESTER_FETCH_MIRROR", f"http://127.0.0.1:{not_listening.getsockname()[1]}")
        waits = []
        assert "cannot connect" in get("sofr", waits).failure
    assert waits == [1, 2, 4]


@pytest.mark.parametrize(
    ("opening", "drip", "limits", "cause"),
    [
        (b"HTTP/1.1 200 OK\r\nSlow: ", b"x", {"reply_seconds": 0.1}, "the reply took over 0.1 seconds"),
        (b"HTTP/1.1 200 OK\r\n\r\n", b"x", {"total_seconds": 0.1}, "the download took over 0.1 seconds"),
        (b"", b"", {"silence_seconds": 0.025}, "silent for 0.025 seconds (gave up after try 4)"),
    ],
)
def test_a_slow_server_cannot_hang_it(server, opening, drip, limits, cause):
    def trickle(*_):
        yield opening
        for _ in range(300):
            time.sleep(0.01)
            yield drip

    server.tamper = trickle
    assert cause in get("sofr", **limits).failure


def test_the_cap_is_on_the_decoded_size(server):
    assert "larger than the limit of 1,000 bytes" in get("sofr", reply_bytes=1_000).failure
    server.tamper = lambda _, answer: Answer(gzip.compress(answer.body), headers=ZIPPED)
    assert "larger than the limit of 1,000 bytes" in get("sofr", reply_bytes=1_000).failure
    assert get("sofr", reply_bytes=3_000).failure is None


def test_a_redirect_is_followed_only_on_the_same_server(server, monkeypatch):
    def moved_to(address):
        path = "/api/rates/secured/sofr/search.csv?startDate=2023-12-01&endDate=2024-03-12"
        return in_turn(Answer(status=301, headers=(("Location", address + path),)))

    server.tamper = moved_to("")
    assert get("sofr").failure is None
    with serving(monkeypatch) as mirror:
        mirror.tamper = moved_to(server.address)
        assert "redirects to another server" in get("sofr").failure
    assert len(server.requests) == 2


def test_the_body_of_a_redirect_is_not_read(server):
    def never_ending():
        yield b"HTTP/1.1 302 Found\r\nLocation: " + server.requests[0].target.encode() + b"\r\n\r\n"
        for _ in range(3_000):
            time.sleep(0.01)
            yield b"x"

    server.tamper = in_turn(never_ending())
    assert get("sofr", reply_seconds=20).failure is None


def test_the_proxy_variables_are_honoured(server, monkeypatch):
    with serving(monkeypatch) as mirror:
        monkeypatch.setenv("HTTP_PROXY", server.address)
        monkeypatch.delenv("NO_PROXY")
        assert get("sofr").failure is None
        assert (server.requests[0].target.startswith(f"{mirror.address}/api/"), mirror.requests) == (True, [])
        monkeypatch.setenv("NO_PROXY", "127.0.0.1")
        get("sofr")
        assert (len(server.requests), len(mirror.requests)) == (1, 1)


@pytest.mark.slow
def test_only_the_downloader_and_the_cluster_import_a_network_library():
    network = {"socket", "socketserver", "ssl", "http", "urllib", "urllib3", "ftplib", "smtplib", "xmlrpc"}
    network |= {"httpx", "httpcore", "requests", "aiohttp", "websockets", "asyncio", "dask", "distributed"}
    found = {}
    for path in [*(ROOT / "backtester").rglob("*.py"), *(ROOT / "strategies").glob("*.py")]:
        for node in ast.walk(ast.parse(path.read_bytes())):
            if isinstance(node, ast.Import | ast.ImportFrom):
                names = [getattr(node, "module", None) or each.name for each in node.names]
                for library in network & {name.partition(".")[0] for name in names}:
                    found.setdefault(path.relative_to(ROOT).as_posix(), set()).add(library)
    assert found == {
        "backtester/history/publishers/download.py": {"asyncio", "httpx", "urllib"},
        "backtester/sweeps/cluster.py": {"asyncio", "distributed"},  # for the user's own --scheduler
    }


@pytest.mark.slow
def test_no_other_command_loads_the_client():
    code = (
        "import sys; from backtester.cli import authors, data, repeat, research, runs, sheets; "
        "print('httpx' in sys.modules)"
    )
    assert subprocess.run([sys.executable, "-c", code], capture_output=True, text=True).stdout == "False\n"
