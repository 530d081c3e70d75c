"""The config in force, which follows its file."""

import logging
from pathlib import Path

from pydantic import BaseModel

from service.config.catalog import Catalog
from service.config.document import read_document
from service.config.loading import DEFAULT_PATH, load_config
from service.config.schema import Config
from service.domain.errors import UserError

log = logging.getLogger(__name__)

# The store's connection and the listeners are made once, at start.
_NEEDS_RESTART = ("redis", "data_dir", "http")


class LiveConfig:
    """One thread calls `reload` or `follow_file`. Any may read the attributes."""

    def __init__(self, config: Config, path: Path | None = None) -> None:
        self.catalog = Catalog(config)
        # Why the file is not in force, and the changed keys in it that wait for a restart.
        self.problem: str | None = None
        self.needs_restart: tuple[str, ...] = ()
        self._path = path
        self._applied: bytes | None = None
        self._last_read: bytes | None = None
        self._had_file = self._had_keys = self._is_followed = False

    @property
    def config(self) -> Config:
        return self.catalog.config

    def follow_file(self) -> None:
        """Reloads a changed file once it reads the same twice, since it may be half written."""
        previous, self._last_read = self._last_read, self._read()
        if previous == self._last_read != self._applied:
            self.reload()

    def has_unread_change(self) -> bool:
        return self._is_followed and self._read() != self._applied

    def reload(self) -> None:
        read = self._read()
        self._had_file |= read is not None
        try:
            self._apply(self._load())
        except UserError as error:
            self.problem = str(error)
            log.error("the config is invalid, so the previous one stays in force: %s", error)
        # Only now, or a question could be answered by the old config as if it were the file's.
        self._applied, self._is_followed = read, True

    def _load(self) -> Config:
        # With no path, a file that has gone would pass for a wish to use the defaults.
        path = self._path or (DEFAULT_PATH if self._had_file else None)
        if path:
            is_empty = read_document(path).is_empty
            if is_empty and self._had_keys:
                raise UserError(f"{path} is empty; to drop every setting, write {{}} in it")
            self._had_keys = not is_empty
        return load_config(path)

    def _apply(self, config: Config) -> None:
        running = {key: getattr(self.config, key) for key in _NEEDS_RESTART}
        self.problem = None
        self.needs_restart = tuple(
            name
            for key in running
            for name in _differences(key, running[key], getattr(config, key))
        )
        if self.needs_restart:
            log.warning("a restart is needed to apply %s", ", ".join(self.needs_restart))
        config = config.model_copy(update=running)
        if (config, config.model_fields_set) != (
            self.config,
            self.config.model_fields_set | {*running},
        ):
            self.catalog = Catalog(config)
            log.info("applied the changed config")

    def _read(self) -> bytes | None:
        try:
            return (self._path or DEFAULT_PATH).read_bytes()
        except OSError:
            return None


def _differences(name: str, old: object, new: object) -> list[str]:
    if isinstance(old, BaseModel):
        return [f"{name}.{key}" for key, value in old if value != getattr(new, key)]
    return [name] if old != new else []
