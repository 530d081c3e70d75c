"""Chooses the proxy for an address. httpx can too, but fails on IPv6 entries in `NO_PROXY`."""

import re
from ipaddress import ip_address, ip_network
from urllib.parse import urlsplit
from urllib.request import getproxies

_USUAL_PORTS = {"http": 80, "https": 443}
_ENTRY = re.compile(
    r"(?:(?P<scheme>https?)://)?(?:\[(?P<address>[^]]+)\]|(?P<name>[^:]+?))"
    r"(?P<prefix>/[0-9]+)?(?::(?P<port>[0-9]+))?/?"
)


def proxy_for(url: str) -> str | None:
    parts, proxies = urlsplit(url), getproxies()
    proxy = proxies.get(parts.scheme) or proxies.get("all")
    place = (parts.scheme, parts.hostname or "", parts.port or _USUAL_PORTS.get(parts.scheme))
    exemptions = proxies.get("no", "").lower().replace(",", " ").split()
    if not proxy or any(_exempts(entry, *place) for entry in exemptions):
        return None
    return proxy if "://" in proxy else f"http://{proxy}"


def _exempts(entry: str, scheme: str, host: str, port: int | None) -> bool:
    """An entry is `*`, a domain, an address or a range. One that cannot be read exempts nothing."""
    if found := _ENTRY.fullmatch(entry):
        if found["scheme"] not in (None, scheme) or found["port"] not in (None, str(port)):
            return False
        entry = (found["address"] or found["name"]) + (found["prefix"] or "")
    try:
        return ip_address(host) in ip_network(entry, strict=False)
    except ValueError:
        return entry == "*" or f".{host}".endswith("." + entry.lstrip("*."))
