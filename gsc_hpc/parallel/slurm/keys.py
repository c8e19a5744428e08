"""A run's TLS keys on the shared file system, and the clean-up that outlives the driver."""

import os
import subprocess
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from datetime import UTC, datetime, timedelta
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives import hashes, serialization
from cryptography.hazmat.primitives.asymmetric import rsa
from distributed.security import Security

from gsc_hpc.parallel.slurm.environment import clean_environment

# It waits for its input to close, which happens even if the driver gets SIGKILL. But it is killed too
# when Slurm ends the driver's whole job.
_CLEANUP_SCRIPT = """trap "" INT TERM HUP USR1; read -r _; rm -rf -- "$1"; shift
[ $# = 0 ] || for pause in 2 10 60 0; do scancel "$@" && break; sleep $pause; done"""
CLEANUP_SECONDS = 10
CLOCK_SKEW = timedelta(hours=1)  # a node whose clock is behind must not find the certificate not yet valid
LIFETIME = timedelta(days=365)


def _key_and_certificate() -> tuple[bytes, bytes]:
    """Self-signed, as PEM."""
    key = rsa.generate_private_key(public_exponent=65537, key_size=2048)
    name = x509.Name([x509.NameAttribute(x509.NameOID.COMMON_NAME, "gsc-hpc")])
    now = datetime.now(UTC)
    unsigned = (
        x509.CertificateBuilder()
        .issuer_name(name)
        .subject_name(name)
        .public_key(key.public_key())
        .serial_number(x509.random_serial_number())
        .not_valid_before(now - CLOCK_SKEW)
        .not_valid_after(now + LIFETIME)
    )
    pem = serialization.Encoding.PEM
    return (
        key.private_bytes(pem, serialization.PrivateFormat.PKCS8, serialization.NoEncryption()),
        unsigned.sign(key, hashes.SHA256()).public_bytes(pem),
    )


def write_keys(folder: Path) -> Security:
    """A new key and certificate, which driver and workers all use, readable by the user alone."""
    folder.mkdir(mode=0o700)
    for name, content in zip(("key.pem", "certificate.pem"), _key_and_certificate(), strict=True):
        with open(os.open(folder / name, os.O_WRONLY | os.O_CREAT | os.O_EXCL, 0o600), "wb") as file:
            file.write(content)
    key, certificate = str(folder / "key.pem"), str(folder / "certificate.pem")
    roles = ("client", "scheduler", "worker")
    files = {f"tls_{role}_key": key for role in roles} | {f"tls_{role}_cert": certificate for role in roles}
    return Security(require_encryption=True, tls_ca_file=certificate, **files)


@contextmanager
def cleanup_process(keys: Path, jobs: list[str]) -> Iterator[Callable[[], None]]:
    """Afterwards, the keys are gone and the jobs that these options of scancel select are cancelled.

    Gives a function that starts the cleanup early. If Slurm does not answer, it goes on trying without us.
    """
    process = subprocess.Popen(
        ["sh", "-c", _CLEANUP_SCRIPT, "gsc-cleanup", str(keys), *jobs],
        stdin=subprocess.PIPE,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=clean_environment(),
        start_new_session=True,
    )
    assert process.stdin
    try:
        yield process.stdin.close
    finally:
        process.stdin.close()
        with suppress(subprocess.TimeoutExpired):
            process.wait(CLEANUP_SECONDS)
