"""Settings, from `EMBALSE_*` environment variables."""

from pathlib import Path
from typing import Literal

from platformdirs import user_data_path
from pydantic import Field, FilePath, SecretStr, ValidationError
from pydantic_settings import BaseSettings, SettingsConfigDict

from embalse.errors import UsageError


class Settings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="EMBALSE_", env_ignore_empty=True)

    kafka: str | None = None
    redis: SecretStr | None = None
    data: Path = Field(default_factory=lambda: user_data_path("embalse"))
    prefix: str = Field(default="embalse", pattern=r"^[A-Za-z0-9._-]{1,100}$")
    session_seconds: float = Field(default=10, ge=1, le=300)

    kafka_security_protocol: Literal["PLAINTEXT", "SSL", "SASL_PLAINTEXT", "SASL_SSL"] = "PLAINTEXT"
    kafka_sasl_mechanism: Literal["PLAIN", "SCRAM-SHA-256", "SCRAM-SHA-512", "OAUTHBEARER"] = (
        "PLAIN"
    )
    kafka_username: str | None = None
    kafka_password: SecretStr | None = None
    kafka_oauth_url: str | None = None
    kafka_oauth_scope: str | None = None
    kafka_oauth_extensions: str | None = None
    kafka_ca_file: FilePath | None = None
    kafka_cert_file: FilePath | None = None
    kafka_key_file: FilePath | None = None

    redis_password: SecretStr | None = None
    redis_ca_file: FilePath | None = None
    redis_sentinel_username: str | None = None
    redis_sentinel_password: SecretStr | None = None
    redis_replicas: int = Field(default=0, ge=0, le=99)


def read_settings() -> Settings:
    try:
        settings = Settings()
    except ValidationError as error:
        # The error's own text quotes the value, which may be a secret.
        faults = (f"EMBALSE_{str(f['loc'][0]).upper()}: {f['msg']}" for f in error.errors())
        raise UsageError("; ".join(faults)) from None
    if (settings.kafka is None) != (settings.redis is None):
        raise UsageError("set both EMBALSE_KAFKA and EMBALSE_REDIS, or neither")
    settings.data = settings.data.expanduser()
    return settings


def kafka_settings(command: str) -> Settings:
    """The settings, for a command that has no meaning on the embedded system."""
    settings = read_settings()
    if settings.kafka is None:
        raise UsageError(
            f"`embalse {command}` works on Kafka and Redis: set EMBALSE_KAFKA and EMBALSE_REDIS"
        )
    return settings
