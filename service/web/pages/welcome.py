"""Commands that get the first failures into this daemon. They hold no secret and no address."""

import os
import shlex
from dataclasses import dataclass

from service.config.schema import Config
from service.config.store import RedisConfig

_LONGEST_SOCKET_PATH = 100

SOURCES_EXAMPLE = """\
sources:
  - name: shop-github
    kind: github
    project: shop
    repository: your-org/your-repo
    token: ${GITHUB_TOKEN}"""


@dataclass(frozen=True)
class FirstSteps:
    embedded: bool
    import_file: str
    send_event: str
    remove_trial: str
    sources: str = SOURCES_EXAMPLE


def first_steps(config: Config) -> FirstSteps:
    redis, folder = config.redis, config.data_dir.absolute()
    add = f"XADD {shlex.quote(redis.streams[0])} '*' project trial"
    settings = []
    if redis.embedded:
        # In the wrong folder, a command would quietly start a second, empty store.
        settings.append(f"FAULTCAST_DATA_DIR={shlex.quote(str(folder))}")
        socket = str(folder / "valkey.sock")
        send = f"redis-cli -s {shlex.quote(socket)} {add}"
        if len(os.fsencode(socket)) > _LONGEST_SOCKET_PATH:
            send = f"(cd {shlex.quote(str(folder))} && redis-cli -s valkey.sock {add})"
    else:
        send = f'redis-cli -c -u "$REDIS_URL" {add}'
    if redis.streams != RedisConfig().streams:
        settings.append(f"FAULTCAST_REDIS__STREAMS={shlex.quote(','.join(redis.streams))}")
    faultcast = " \\\n  ".join([*settings, "faultcast"])
    return FirstSteps(
        redis.embedded,
        import_file=f"{faultcast} import failures.csv --project shop",
        send_event=send,
        remove_trial=f"{faultcast} delete-project trial",
    )
