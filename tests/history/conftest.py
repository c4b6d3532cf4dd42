import ssl

import httpx
import pytest

from tests.publishers import serving


@pytest.fixture
def server(monkeypatch, tmp_path):
    monkeypatch.chdir(tmp_path)
    # Loading the certificates would take most of the time, and plain HTTP needs none.
    monkeypatch.setattr(httpx, "create_ssl_context", lambda: ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT))
    with serving(monkeypatch) as publishers:
        yield publishers
