"""The only module that calls a publisher. It bounds each request's time, size and tries.

The client is asynchronous only so that a request can be cancelled at its deadline. A time-out on each read
would never end a reply whose headers or body arrive a byte at a time.
"""

import asyncio
import gzip
import io
import os
import ssl
import time
import zlib
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from datetime import UTC, datetime
from email.utils import parsedate_to_datetime
from functools import cached_property
from urllib.parse import urlencode

import httpx
import tenacity

from backtester.conventions.errors import BacktesterError
from backtester.conventions.version import VERSION
from backtester.history.publishers.publication import Reply

MIRROR_VARIABLE = "BACKTESTER_FETCH_MIRROR"
_HEADERS = {"User-Agent": f"stir-backtester/{VERSION}", "Accept-Encoding": "gzip"}
_MOST_REDIRECTS = 5
_CLIENT_VARIABLES = ("HTTP_PROXY", "HTTPS_PROXY", "ALL_PROXY", "NO_PROXY", "SSL_CERT_FILE", "SSL_CERT_DIR")


@dataclass(frozen=True, kw_only=True)
class Limits:
    """How long, how often and how much one name's download may try."""

    silence_seconds: float = 60
    reply_seconds: float = 180
    """The deadline for one whole reply, however steadily it arrives."""
    total_seconds: float = 1_200
    """The deadline for all of a name's pages, tries and waits."""
    tries: int = 4
    first_wait_seconds: float = 1
    """The wait before the second try. Each later wait is twice as long."""
    longest_wait_seconds: float = 60
    reply_bytes: int = 30_000_000
    sleep: Callable[[float], None] = time.sleep


class _PassingError(Exception):
    """A failure that another try may not meet."""

    def __init__(self, cause: str, retry_after_seconds: float = 0) -> None:
        super().__init__(cause)
        self.retry_after_seconds = retry_after_seconds


def mirror() -> httpx.URL | None:
    """The server that stands in for every publisher, if the environment names one."""
    if not (text := os.environ.get(MIRROR_VARIABLE)):
        return None
    try:
        url = httpx.URL(text)
        is_server = url.scheme in ("http", "https") and url.host and 0 <= (url.port or 0) <= 65_535
        if is_server and url.raw_path == b"/" and not url.userinfo:
            return url
    except (httpx.InvalidURL, ValueError):
        pass
    raise BacktesterError(
        f"{MIRROR_VARIABLE} must be a scheme and a host with no user or path, such as http://127.0.0.1:8000"
    )


class Downloader:
    """Makes the requests for one name. Its total deadline runs from when it is made."""

    def __init__(self, limits: Limits, mirror: httpx.URL | None) -> None:
        self._limits, self._mirror = limits, mirror
        self._deadline = time.monotonic() + limits.total_seconds

    def get(self, address: str, query: Mapping[str, str]) -> Reply:
        """Asks until there is a whole reply, or raises `BacktesterError` with the address and the cause."""
        url = httpx.URL(f"{address}?{urlencode(query, safe='/:,')}")
        if self._mirror:
            url = self._mirror.copy_with(raw_path=url.raw_path)
        retrying = tenacity.Retrying(
            retry=tenacity.retry_if_exception_type(_PassingError),
            wait=self._wait_seconds,
            stop=tenacity.stop_after_attempt(self._limits.tries)
            | tenacity.stop_before_delay(self._deadline - time.monotonic()),
            sleep=self._limits.sleep,
        )
        try:
            return Reply(str(url), retrying(lambda: asyncio.run(self._try(url))))
        except tenacity.RetryError as error:
            last = error.last_attempt
            raise BacktesterError(
                f"{url}: {last.exception()} (gave up after try {last.attempt_number})"
            ) from None
        except BacktesterError as error:
            raise BacktesterError(f"{url}: {error}") from None

    def _wait_seconds(self, state: tenacity.RetryCallState) -> float:
        error = state.outcome and state.outcome.exception()
        assert isinstance(error, _PassingError)
        backing_off = tenacity.wait_exponential(self._limits.first_wait_seconds)
        return max(error.retry_after_seconds, backing_off(state))

    async def _try(self, url: httpx.URL) -> bytes:
        limits = self._limits
        seconds_left = self._deadline - time.monotonic()
        try:
            async with (
                self._client() as client,
                asyncio.timeout(min(limits.reply_seconds, seconds_left)),
                client.stream("GET", url, follow_redirects=True) as response,
            ):
                _check_status(response, limits.longest_wait_seconds)
                return await _body(response, limits.reply_bytes)
        except httpx.TooManyRedirects:
            raise BacktesterError(f"it redirects more than {_MOST_REDIRECTS} times") from None
        except TimeoutError:
            if seconds_left < limits.reply_seconds:
                raise BacktesterError(f"the download took over {limits.total_seconds:,g} seconds") from None
            raise BacktesterError(f"the reply took over {limits.reply_seconds:,g} seconds") from None
        except httpx.TimeoutException:
            raise _PassingError(f"the server was silent for {limits.silence_seconds:g} seconds") from None
        except httpx.ProxyError as error:
            raise _PassingError(f"the proxy refused the request: {error}") from None
        except httpx.ConnectError as error:
            raise _PassingError(f"cannot connect to the server, or to its proxy: {error}") from None
        except (httpx.HTTPError, httpx.InvalidURL, OSError) as error:
            raise _PassingError(f"the reply was cut short or broken: {str(error) or 'no cause'}") from None

    def _client(self) -> httpx.AsyncClient:
        try:
            return httpx.AsyncClient(
                headers=_HEADERS,
                timeout=self._limits.silence_seconds,
                verify=self._certificates,
                max_redirects=_MOST_REDIRECTS,
                event_hooks={"response": [_check_redirect]},
            )
        except (ImportError, ValueError, OSError, httpx.InvalidURL) as error:
            raise BacktesterError(_about_the_environment(error)) from None

    @cached_property
    def _certificates(self) -> ssl.SSLContext:
        return httpx.create_ssl_context()


async def _check_redirect(response: httpx.Response) -> None:
    """The client would follow a redirect anywhere, and read its body with no cap."""
    if response.has_redirect_location:
        target = response.url.join(response.headers["Location"])
        if (target.scheme, target.netloc) != (response.url.scheme, response.url.netloc):
            raise BacktesterError(f"it redirects to another server, which is not followed: {target}")
        response.stream = httpx.ByteStream(b"")


def _about_the_environment(error: Exception) -> str:
    """Names the variables that are set, since the client does not say which it could not use."""
    names = sorted(name for name, value in os.environ.items() if value and name.upper() in _CLIENT_VARIABLES)
    message = f"cannot use the proxy or certificate settings in {', '.join(names) or 'the system'}: {error}"
    if isinstance(error, httpx.InvalidURL) and "NO_PROXY" in map(str.upper, names):
        message += ". In NO_PROXY, an IPv6 address must be bare, as ::1, with no brackets and no /range"
    return message


def _check_status(response: httpx.Response, longest_wait_seconds: float) -> None:
    status = response.status_code
    cause = f"the server answered {status} {httpx.codes.get_reason_phrase(status)}".rstrip()
    if status == httpx.codes.TOO_MANY_REQUESTS or response.is_server_error:
        if (asked := _retry_after_seconds(response.headers.get("Retry-After", ""))) <= longest_wait_seconds:
            raise _PassingError(cause, asked)
        cause += f", and asked for a wait of {asked:,.0f} seconds; fetch again after that"
    if status != httpx.codes.OK:
        raise BacktesterError(cause)


def _retry_after_seconds(header: str) -> float:
    """The wait that a server asks for, as a count of seconds or as a date. It is 0 if that cannot be read."""
    if header.isdecimal():
        return float(header)
    try:
        moment = parsedate_to_datetime(header)
        return (moment.replace(tzinfo=moment.tzinfo or UTC) - datetime.now(UTC)).total_seconds()
    except (ValueError, OverflowError):
        return 0


async def _body(response: httpx.Response, most_bytes: int) -> bytes:
    """The decoded body. The client's own decoder has no cap, and accepts gzip data that is cut short."""
    too_large = BacktesterError(f"the reply is larger than the limit of {most_bytes:,} bytes")
    received = bytearray()
    async for piece in response.aiter_raw():
        received += piece
        if len(received) > most_bytes:
            raise too_large
    encoding = response.headers.get("Content-Encoding", "identity").lower()
    if encoding == "identity":
        return bytes(received)
    if encoding != "gzip":
        raise BacktesterError(f"the reply is encoded as {encoding!r}, which was not asked for")
    try:
        body = gzip.GzipFile(fileobj=io.BytesIO(received)).read(most_bytes + 1)
    except (EOFError, OSError, zlib.error) as error:
        raise _PassingError(f"the reply was cut short or broken: {error}") from None
    if len(body) > most_bytes:
        raise too_large
    return body
