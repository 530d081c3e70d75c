"""The token that can guard the page, the API and the metrics."""

import base64
import hmac

from starlette.datastructures import Headers
from starlette.responses import JSONResponse
from starlette.types import ASGIApp, Receive, Scope, Send


class RequireToken:
    """Takes a bearer token, or the token as the password that a browser asks for."""

    def __init__(self, app: ASGIApp, token: str) -> None:
        self._app = app
        self._token = token.encode()

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        offered = _offered(Headers(scope=scope).get("authorization", ""))
        if hmac.compare_digest(offered, self._token):
            await self._app(scope, receive, send)
            return
        refusal = JSONResponse(
            {"error": "this needs the token set as http.token"},
            401,
            {"WWW-Authenticate": 'Basic realm="faultcast", charset="UTF-8"'},
        )
        await refusal(scope, receive, send)


def _offered(header: str) -> bytes:
    scheme, _, credentials = header.partition(" ")
    if scheme.lower() == "bearer":
        return credentials.strip().encode("latin-1")
    try:
        return (
            base64.b64decode(credentials).partition(b":")[2] if scheme.lower() == "basic" else b""
        )
    except ValueError:
        return b""
