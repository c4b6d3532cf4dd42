"""The only module that calls a publisher. It bounds each request's time, size and tries.

The client is asynchronous only so that a request can be cancelled at its deadline. A time-out on each read
would never end a reply whose headers or body arrive a byte at a time.
"""

import asyncio
import os
import re
import time
import zlib
from collections.abc import Mapping
from email.utils import mktime_tz, parsedate_tz
from gzip import GzipFile
from io import BytesIO
from urllib.parse import urlencode

import httpx
import tenacity

from backtester.conventions.errors import BacktesterError
from backtester.conventions.version import VERSION

MIRROR_VARIABLE = "BACKTESTER_FETCH_MIRROR"
SILENCE_SECONDS = 60
REPLY_SECONDS = 180
"""The deadline for one whole reply, however steadily it arrives."""
TOTAL_SECONDS = 1_200
"""The deadline for all of a name's pages and tries."""
REPLY_BYTES = 30_000_000
_TRIES = 4
_LONGEST_WAIT_SECONDS = 60
_MOST_REDIRECTS = 5
_HEADERS = {"User-Agent": f"stir-backtester/{VERSION}", "Accept-Encoding": "gzip"}


class _PassingError(BacktesterError):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, retry_after_seconds: float = 0) -> None:
        super().__init__(f"{cause} (gave up after try {_TRIES})")
        self.retry_after_seconds = retry_after_seconds


def mirror() -> str:
    """The server that the environment names to stand in for every publisher; empty if there is none."""
    server = os.environ.get(MIRROR_VARIABLE, "").removesuffix("/")
    if server and not re.fullmatch(r"(?i)https?://[^/@?#\s]+", server):
        raise BacktesterError(
            f"{MIRROR_VARIABLE} must be a scheme and a host with no user or path, as in http://127.0.0.1:8000"
        )
    return server


def _wait_seconds(state: tenacity.RetryCallState) -> float:
    """One second, doubled at each try; or longer, if the server asks for that."""
    error = state.outcome and state.outcome.exception()
    assert isinstance(error, _PassingError)
    return max(error.retry_after_seconds, tenacity.wait_exponential()(state))


class Downloader:
    """Makes the requests for one name. Its total deadline runs from when it is made."""

    def __init__(self, mirror: str) -> None:
        self._mirror, self._deadline = mirror, time.monotonic() + TOTAL_SECONDS
        self.address = ""
        """What was last asked for, which is the place of any fault."""

    @tenacity.retry(
        retry=tenacity.retry_if_exception_type(_PassingError),
        wait=_wait_seconds,
        stop=tenacity.stop_after_attempt(_TRIES),
        reraise=True,
    )
    def get(self, address: str, query: Mapping[str, str]) -> bytes:
        """Asks until there is a whole reply, or raises `BacktesterError` with the cause."""
        address = self._mirror + httpx.URL(address).path if self._mirror else address
        self.address = f"{address}?{urlencode(query, safe='/:,')}"
        seconds = min(REPLY_SECONDS, self._deadline - time.monotonic())
        try:
            return asyncio.run(asyncio.wait_for(_body(self.address), seconds))
        except TimeoutError:
            what, limit = ("download", TOTAL_SECONDS) if seconds < REPLY_SECONDS else ("reply", REPLY_SECONDS)
            raise BacktesterError(f"the {what} took over {limit:,g} seconds") from None
        except httpx.TooManyRedirects:
            raise BacktesterError(f"it redirects more than {_MOST_REDIRECTS} times") from None
        except httpx.TimeoutException:
            raise _PassingError(f"the server was silent for {SILENCE_SECONDS:g} seconds") from None
        except (httpx.ConnectError, httpx.ProxyError, httpx.InvalidURL, ExceptionGroup) as error:
            raise _PassingError(f"cannot connect to the server, or to its proxy: {error}") from None
        except (httpx.HTTPError, OSError, EOFError, zlib.error) as error:
            raise _PassingError(f"the reply was cut short or broken: {error!r}") from None


async def _body(address: str) -> bytes:
    async with _client() as client, client.stream("GET", address, follow_redirects=True) as response:
        _check_status(response)
        body = bytearray()
        async for piece in response.aiter_raw():
            body += piece
            if len(body) > REPLY_BYTES:
                break
    if response.headers.get("Content-Encoding", "").lower() == "gzip" and len(body) <= REPLY_BYTES:
        # The client's own decoder has no cap, and accepts data that is cut short.
        body[:] = GzipFile(fileobj=BytesIO(body)).read(REPLY_BYTES + 1)
    if len(body) > REPLY_BYTES:
        raise BacktesterError(f"the reply is larger than the limit of {REPLY_BYTES:,} bytes")
    return bytes(body)


def _client() -> httpx.AsyncClient:
    try:
        return httpx.AsyncClient(
            headers=_HEADERS,
            timeout=SILENCE_SECONDS,
            verify=httpx.create_ssl_context(),
            max_redirects=_MOST_REDIRECTS,
            event_hooks={"response": [_check_redirect]},
        )
    except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
        raise BacktesterError(
            f"cannot use the environment's *_PROXY or SSL_CERT_* settings: {error}. In NO_PROXY, an IPv6 "
            "address must be bare, as ::1"
        ) from None


async def _check_redirect(response: httpx.Response) -> None:
    """The client would follow a redirect anywhere, and read its body with no cap."""
    if response.has_redirect_location:
        target = response.url.join(response.headers["Location"])
        if (target.scheme, target.netloc) != (response.url.scheme, response.url.netloc):
            raise BacktesterError(f"it redirects to another server, which is not followed: {target}")
        response.stream = httpx.ByteStream(b"")


def _check_status(response: httpx.Response) -> None:
    status = response.status_code
    cause = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if status == httpx.codes.TOO_MANY_REQUESTS or response.is_server_error:
        if (asked := _retry_after_seconds(response.headers.get("Retry-After", ""))) <= _LONGEST_WAIT_SECONDS:
            raise _PassingError(cause, asked)
        cause += f", and asked for a wait of {asked:,.0f} seconds; fetch again after that"
    if status != httpx.codes.OK:
        raise BacktesterError(cause)
    if (encoding := response.headers.get("Content-Encoding", "identity")).lower() not in ("identity", "gzip"):
        raise BacktesterError(f"the reply is encoded as {encoding!r}, which was not asked for")


def _retry_after_seconds(header: str) -> float:
    """The wait that a server asks for, as a count of seconds or as a date. It is 0 if that cannot be read."""
    try:
        return mktime_tz(moment) - time.time() if (moment := parsedate_tz(header)) else float(int(header))
    except (ValueError, OverflowError):
        return 0
