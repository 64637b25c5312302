"""TLS, SASL and passwords, against the real servers."""

import pytest
from confluent_kafka.admin import (
    AdminClient,
    ScramCredentialInfo,
    ScramMechanism,
    UserScramCredentialUpsertion,
)

from embalse.errors import EmbalseError, UsageError
from embalse.settings import Settings
from embalse.store.connection import open_store
from embalse.transport.kafka import admin
from embalse.transport.kafka.connection import client_options
from tests.support.guarded import PASSWORD, USER, make_certificate
from tests.support.kafka import Deployment, shared_servers, until
from tests.support.market import plant
from tools.stack.command import free_port
from tools.stack.servers import RedisServer

REDIS_PASSWORD = "made-for-the-tests-too"


@pytest.fixture(scope="module")
def guarded(tmp_path_factory):
    """A deployment that reaches both servers through TLS, with passwords."""
    kafka, _ = shared_servers()
    if "SSL" not in kafka.ports:
        pytest.skip("a certificate has to be made, and `openssl` is not on the PATH")
    folder, port = tmp_path_factory.mktemp("guarded"), free_port()
    certificate, key = make_certificate(folder)
    tls = {"tls_port": port, "tls_cert_file": certificate, "tls_key_file": key}
    with (
        RedisServer(folder, requirepass=REDIS_PASSWORD, tls_auth_clients="no", **tls) as redis,
        Deployment(
            kafka,
            redis,
            folder,
            kafka=f"127.0.0.1:{kafka.ports['SASL_SSL']}",
            kafka_security_protocol="SASL_SSL",
            kafka_ca_file=kafka.folder / "server.crt",
            kafka_username=USER,
            kafka_password=PASSWORD,
            redis=f"rediss://127.0.0.1:{port}/0",
            redis_ca_file=certificate,
            redis_password=REDIS_PASSWORD,
        ) as deployment,
    ):
        yield deployment.create_topics(1)


def check_topics(deployment, **changes):
    return admin.create(Settings(**deployment.settings | changes), None, None).checked


@pytest.mark.kafka
def test_a_worker_works_through_tls_and_sasl_and_logs_no_secret(guarded):
    worker = guarded.run("intake", log_level="debug")
    guarded.send(plant("A"), b"garbage")
    until(lambda: guarded.rejections() or not worker.alive(), "a rejection")
    assert worker.stop() == 0
    assert len(guarded.published("rejected")["rejected"]) == 1
    assert "shard opened" in worker.said()
    assert PASSWORD not in worker.said()


@pytest.mark.kafka
def test_scram_and_a_client_certificate(guarded):
    scram = ScramCredentialInfo(ScramMechanism.SCRAM_SHA_512, 4096)
    admin = AdminClient({"bootstrap.servers": guarded.kafka.address})
    user = UserScramCredentialUpsertion("scram", scram, PASSWORD.encode())
    admin.alter_user_scram_credentials([user])["scram"].result(60)
    until(lambda: admin.describe_user_scram_credentials().result(60), "the user to be known")
    assert check_topics(guarded, kafka_sasl_mechanism="SCRAM-SHA-512", kafka_username="scram")

    mutual = {
        "kafka": f"127.0.0.1:{guarded.kafka.ports['SSL']}",
        "kafka_security_protocol": "SSL",
        "kafka_username": None,
        "kafka_password": None,
    }
    with pytest.raises(EmbalseError, match="cannot use Kafka"):
        check_topics(guarded, **mutual)
    files = {
        "kafka_cert_file": guarded.kafka.folder / "server.crt",
        "kafka_key_file": guarded.kafka.folder / "server.key",
    }
    assert check_topics(guarded, **mutual, **files)


@pytest.mark.kafka
@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"kafka_password": "not-the-one"}, "Invalid username or password"),
        ({"kafka_ca_file": None}, "CERTIFICATE_VERIFY_FAILED"),
        ({"redis_password": "not-the-one"}, "Redis refused the password"),
        ({"redis_password": None}, "Redis refused the password"),
        ({"redis_ca_file": None}, "CERTIFICATE_VERIFY_FAILED"),
    ],
)
def test_a_wrong_credential_is_named_and_not_quoted(change, reason, guarded):
    settings = Settings(**guarded.settings | change)
    with pytest.raises(EmbalseError, match=reason) as raised, open_store(settings) as store:
        store.redis.ping()
        check_topics(guarded, **change)
    assert "not-the-one" not in str(raised.value)
    assert PASSWORD not in str(raised.value)


@pytest.mark.parametrize(
    ("given", "reason"),
    [
        ({"kafka_password": "x"}, "needs EMBALSE_KAFKA_SECURITY_PROTOCOL"),
        ({"kafka_ca_file": __file__}, "need EMBALSE_KAFKA_SECURITY_PROTOCOL"),
        ({"kafka_security_protocol": "SASL_SSL"}, "needs EMBALSE_KAFKA_USERNAME"),
        ({"kafka_security_protocol": "SSL", "kafka_ca_file": __file__}, "PEM"),
        ({"kafka": "kafka://me:hidden@127.0.0.1:1"}, "give host:port"),
        ({"redis": "me:hidden@127.0.0.1"}, "give a URL"),
        ({"redis_ca_file": __file__}, "needs a rediss:// URL"),
    ],
)
def test_settings_that_would_not_protect_are_refused(given, reason):
    settings = Settings(**{"kafka": "127.0.0.1:1", "redis": "redis://127.0.0.1:1"} | given)
    with pytest.raises(UsageError, match=reason) as raised, open_store(settings):
        client_options(settings)
    assert "hidden" not in str(raised.value)
