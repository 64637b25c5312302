"""A broker that also listens behind TLS and SASL, with a certificate made for the run."""

import shutil
import subprocess

from tools.stack.command import free_port
from tools.stack.servers import Kafka

USER, PASSWORD = "embalse", "made-for-the-tests"
SCOPE = "settlement"


def make_certificate(folder, name="server"):
    """Self-signed, for 127.0.0.1. Returns the files of the certificate and of its key."""
    folder.mkdir(parents=True, exist_ok=True)
    certificate, key = folder / f"{name}.crt", folder / f"{name}.key"
    request = "req -x509 -newkey ec -pkeyopt ec_paramgen_curve:prime256v1 -nodes -days 2"
    names = ["-subj", f"/CN={name}", "-addext", "subjectAltName=IP:127.0.0.1"]
    files = ["-out", certificate, "-keyout", key]
    subprocess.run(["openssl", *request.split(), *names, *files], check=True, capture_output=True)
    return certificate, key


def guarded_kafka(folder):
    """SASL_SSL takes a password, and SSL a client's certificate. Without openssl, neither."""
    if not shutil.which("openssl"):
        return Kafka(folder)
    certificate, key = make_certificate(folder)
    (folder / "server.pem").write_bytes(key.read_bytes() + certificate.read_bytes())
    login = "org.apache.kafka.common.security"
    properties = {
        "ssl.keystore.type": "PEM",
        "ssl.keystore.location": folder / "server.pem",
        "ssl.truststore.type": "PEM",
        "ssl.truststore.location": certificate,
        "listener.name.ssl.ssl.client.auth": "required",
        "sasl.enabled.mechanisms": "PLAIN,SCRAM-SHA-512,OAUTHBEARER",
        "listener.name.sasl_ssl.plain.sasl.jaas.config": (
            f'{login}.plain.PlainLoginModule required user_{USER}="{PASSWORD}";'
        ),
        "listener.name.sasl_ssl.scram-sha-512.sasl.jaas.config": (
            f"{login}.scram.ScramLoginModule required;"
        ),
        # Kafka's own validator of unsigned tokens. To a client, any token is opaque.
        "listener.name.sasl_ssl.oauthbearer.sasl.jaas.config": (
            f"{login}.oauthbearer.OAuthBearerLoginModule required "
            f'unsecuredLoginStringClaim_sub="broker" unsecuredValidatorRequiredScope="{SCOPE}";'
        ),
        "listener.name.sasl_ssl.oauthbearer.connections.max.reauth.ms": 3_600_000,
    }
    return Kafka(folder, None, properties, {"SASL_SSL": free_port(), "SSL": free_port()})
