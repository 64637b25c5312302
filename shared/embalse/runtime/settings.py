"""Settings, from `EMBALSE_*` environment variables."""

from pathlib import Path

from platformdirs import user_data_path
from pydantic import Field, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from embalse.errors import UsageError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="EMBALSE_", env_ignore_empty=True)

    kafka: str | None = None
    redis: SecretStr | None = None
    data: Path = Field(default_factory=lambda: user_data_path("embalse"))
    prefix: str = Field(default="embalse", pattern=r"^[A-Za-z0-9._-]{1,100}$")


def read_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        # The error's own text quotes the value, which may be a secret.
        faults = (f"EMBALSE_{str(f['loc'][0]).upper()}: {f['msg']}" for f in error.errors())
        raise UsageError("; ".join(faults)) from None
    if (settings.kafka is None) != (settings.redis is None):
        raise UsageError("set both EMBALSE_KAFKA and EMBALSE_REDIS, or neither")
    return settings
