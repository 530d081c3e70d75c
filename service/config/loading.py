"""Combines the config file with the environment, and explains what is wrong with either."""

import difflib
from collections.abc import Collection
from pathlib import Path
from typing import Any, get_args

from pydantic import BaseModel, ValidationError
from pydantic_core import ErrorDetails
from pydantic_settings import BaseSettings, EnvSettingsSource, SettingsConfigDict, SettingsError

from service.config.document import Document, Location, read_document
from service.config.schema import Config
from service.domain.errors import UserError

DEFAULT_PATH = Path("config.yaml")


class _Environment(BaseSettings, Config):
    model_config = SettingsConfigDict(
        env_prefix="FAULTCAST_",
        env_nested_delimiter="__",
        env_ignore_empty=True,
        enable_decoding=True,
    )


class _EnvironmentSource(EnvSettingsSource):
    def decode_complex_value(self, field_name: str, field: Any, value: Any) -> Any:
        """JSON where it is meant, so that a list can also be written `1h,1d`."""
        if isinstance(value, str) and not value.lstrip().startswith(("[", '{"')):
            return value
        return super().decode_complex_value(field_name, field, value)


def load_config(path: Path | None, unused: Collection[str] = ()) -> Config:
    """`unused` names the sections whose secrets the command does not need."""
    if path is None and not DEFAULT_PATH.exists():
        document = Document(DEFAULT_PATH)
    else:
        document = read_document(path or DEFAULT_PATH)
    try:
        overrides = _EnvironmentSource(_Environment)()
    except SettingsError as error:
        raise UserError(f"a FAULTCAST_ variable holds invalid JSON: {error}") from None

    # Only what sends messages makes links.
    unused = {*unused, "public_url"} if "notify" in unused else unused
    for location, problem in document.unresolved.items():
        if location[0] not in unused and not _holds(overrides, location):
            raise UserError(f"{document.where(location)}: {_dotted(location)}: {problem}")
    values = dict(document.values)
    # Beside the file, so that commands run from any folder reach the same store.
    data_dir = values.get("data_dir", str(Config().data_dir))
    if isinstance(data_dir, str):
        values["data_dir"] = document.path.parent / Path(data_dir).expanduser()
    return _validate(_merge(values, overrides), document, overrides)


def _validate(values: dict[str, Any], document: Document, overrides: dict[str, Any]) -> Config:
    try:
        return Config.model_validate(values)
    except ValidationError as error:
        details = _root_causes(error)
    # A secret that is not at hand stays as its reference. Where that will not do, its section goes.
    unresolved = {place[0] for place in document.unresolved if not _holds(overrides, place)}
    if spoilt := unresolved & {detail["loc"][0] for detail in details if detail["loc"]}:
        return _validate({k: v for k, v in values.items() if k not in spoilt}, document, overrides)
    raise UserError("\n".join(_explain(detail, document, overrides) for detail in details))


def describe_problem(detail: ErrorDetails) -> str:
    if detail["type"] == "missing":
        return "is required"
    if detail["type"] in ("model_type", "model_attributes_type"):
        return "expected keys and values"
    if detail["type"] == "tuple_type":
        return "expected a list"
    return detail["msg"].removeprefix("Value error, ").removeprefix("Input ")


def _root_causes(error: ValidationError) -> list[ErrorDetails]:
    """Without the complaint that a list is too short when its items were at fault."""
    details = error.errors()
    return [d for d in details if d["type"] != "too_short"] or details


def _explain(detail: ErrorDetails, document: Document, overrides: dict[str, Any]) -> str:
    location = detail["loc"]
    problem = describe_problem(detail)
    if detail["type"] == "extra_forbidden":
        close = difflib.get_close_matches(str(location[-1]), _keys_at(location[:-1]), n=1)
        problem = f"unknown key; did you mean {close[0]}?" if close else "unknown key"
    where = document.where(location)
    if location and _holds(overrides, location):
        where = "FAULTCAST_" + "__".join(key for key in location if isinstance(key, str)).upper()
    return f"{where}: {_dotted(location)}: {problem}" if location else f"{where}: {problem}"


def _keys_at(location: Location) -> list[str]:
    section: type[BaseModel] | None = Config
    for key in location:
        if section and key in section.model_fields:
            section = _section_in(section.model_fields[str(key)].annotation)
    return [field.alias or key for key, field in section.model_fields.items()] if section else []


def _section_in(annotation: Any) -> type[BaseModel] | None:
    if isinstance(annotation, type) and issubclass(annotation, BaseModel):
        return annotation
    return next(filter(None, map(_section_in, get_args(annotation))), None)


def _dotted(location: Location) -> str:
    return "".join(f"[{key}]" if isinstance(key, int) else f".{key}" for key in location)[1:]


def _holds(values: Any, location: Location) -> bool:
    for key in location:
        if not isinstance(values, dict):
            return True
        if key not in values:
            return False
        values = values[key]
    return True


def _merge(base: Any, override: Any) -> Any:
    if not (isinstance(base, dict) and isinstance(override, dict)):
        return override
    return base | {key: _merge(base.get(key), value) for key, value in override.items()}
