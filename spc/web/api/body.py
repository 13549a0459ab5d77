"""A posted body, read within limits, as a list of rows."""

import asyncio
import json
import re
from collections.abc import Callable, Coroutine
from typing import Any

from fastapi import HTTPException, Request, Response
from fastapi.routing import APIRoute
from starlette.requests import ClientDisconnect

MAX_BYTES = 16 * 2**20
MAX_ROWS = 100_000
_SMALL_BYTES = 2**16
_SILENCE_SECONDS = 60
_DEEPEST = 50
_LONGEST_INTEGER = 400
_STRING_OR_BRACKET = re.compile(r'"(?:[^"\\]++|\\.)*+"?|[\[\]{}]', re.DOTALL)


def _too_large(limit: str) -> HTTPException:
    return HTTPException(413, f"The body has more than {limit}, so nothing was stored. Send smaller batches.")


async def read_body(request: Request, limit: int = MAX_BYTES) -> bytearray:
    if (
        request.headers.get("content-encoding", "identity")
        .lower()
        .startswith(("gzip", "deflate", "br", "zstd"))
    ):
        raise HTTPException(415, "A compressed body cannot be read. Send plain JSON.")
    if int(request.headers.get("content-length", 0)) > limit:
        raise _too_large(f"{limit:,} bytes")
    body = bytearray()
    try:
        async with asyncio.timeout(_SILENCE_SECONDS) as patience:
            async for chunk in request.stream():
                body += chunk
                if len(body) > limit:
                    raise _too_large(f"{limit:,} bytes")
                patience.reschedule(asyncio.get_running_loop().time() + _SILENCE_SECONDS)
    except (TimeoutError, ClientDisconnect):
        raise HTTPException(408, "The body stopped arriving, so nothing was stored. Send it again.") from None
    return body


class SmallBodyRoute(APIRoute):
    """FastAPI reads a declared body whole, before it looks at the token. This puts a limit on that."""

    def get_route_handler(self) -> Callable[[Request], Coroutine[Any, Any, Response]]:
        handle = super().get_route_handler()

        async def limited(request: Request) -> Response:
            body = bytes(await read_body(request, _SMALL_BYTES))

            async def replay() -> dict[str, Any]:
                return {"type": "http.request", "body": body}

            return await handle(Request(request.scope, replay))

        return limited


def parse_rows(body: bytearray) -> list[Any]:
    """The body is JSON whatever its content type says, since many senders cannot set one."""
    try:
        text = body.decode(json.detect_encoding(body), "surrogatepass")
    except UnicodeDecodeError as error:
        raise HTTPException(400, f"Byte {error.start + 1:,} is not valid text. Send JSON in UTF-8.") from None
    try:
        rows = _rows(text, text)
        # Few brackets besides the rows' own prove that nothing is nested deeply.
        if text.count("[") + text.count("{") <= len(rows) + _DEEPEST:
            return rows
    except RecursionError:
        pass
    return _rows(_without_depths(text), text)


def _rows(text: str, as_sent: str) -> list[Any]:
    try:
        document = json.loads(text, parse_int=_integer)
    except json.JSONDecodeError as error:
        place = json.JSONDecodeError("", as_sent, error.pos)
        raise HTTPException(
            400,
            f"The body is not JSON at line {place.lineno}, column {place.colno} "
            f"({error.msg.removesuffix(' at')}), so nothing was stored. Send one object, or an array of them.",
        ) from None
    if isinstance(document, dict):
        return [document]
    if not isinstance(document, list):
        raise HTTPException(400, 'Send an object like {"stream": "a", "value": 0.1}, or an array of them.')
    if len(document) > MAX_ROWS:
        raise _too_large(f"{MAX_ROWS:,} rows")
    return document


def _integer(digits: str) -> int | str:
    """Python refuses very long integers. As text, one is too long for any field, and fails only its row."""
    return int(digits) if len(digits) <= _LONGEST_INTEGER else digits


def _without_depths(text: str) -> str:
    """Blanks out what is nested too deeply for Python's parser. Everything else keeps its place."""
    pieces, kept_from, depth = [], 0, 0
    for token in _STRING_OR_BRACKET.finditer(text):
        if token[0] in "[{":
            depth += 1
            if depth == _DEEPEST:
                pieces.append(text[kept_from : token.end()])
                kept_from = token.end()
        elif token[0] in "]}":
            if depth == _DEEPEST:
                pieces.append(" " * (token.start() - kept_from))
                kept_from = token.start()
            depth -= 1
    pieces.append(text[kept_from:] if depth < _DEEPEST else " " * (len(text) - kept_from))
    return "".join(pieces)
