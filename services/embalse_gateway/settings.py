"""The gateway's own settings, from `EMBALSE_*` environment variables."""

from pathlib import Path

from pydantic_settings import BaseSettings, SettingsConfigDict

from embalse.settings import read_settings


class GatewaySettings(BaseSettings):
    model_config = SettingsConfigDict(env_prefix="EMBALSE_", env_ignore_empty=True)

    tokens: Path | None = None
    """The file of hashed tokens."""
    hosts: str = ""
    """The names, besides loopback, that clients reach the gateway by, separated by commas."""

    def tokens_path(self) -> Path:
        return self.tokens or read_settings().data / "tokens.jsonl"

    def host_names(self) -> frozenset[str]:
        return frozenset(filter(None, (name.strip().lower() for name in self.hosts.split(","))))
