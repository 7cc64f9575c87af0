"""Writes SEV-SNP evidence under a made-up root, for what no recorded report shows.

It is laid out as Turin's is: report version 5, a short chip ID, ciphertext hiding, and
revocation lists. Needs the `cryptography` package. Run it in this folder.
"""

from datetime import datetime
from pathlib import Path

from cryptography import x509
from cryptography.hazmat.primitives.asymmetric import ec, padding, rsa, utils
from cryptography.hazmat.primitives.hashes import SHA384
from cryptography.hazmat.primitives.serialization import Encoding

PSS = padding.PSS(padding.MGF1(SHA384()), 48)
FROM, UNTIL = datetime(2025, 1, 1), datetime(2026, 1, 1)
CHIP = bytes(range(1, 9))
TCB = bytes([1, 2, 3, 4, 0, 0, 0, 200])
VCEK = ec.generate_private_key(ec.SECP384R1())
KEYS: dict[str, rsa.RSAPrivateKey | ec.EllipticCurvePrivateKey] = {
    "ark": rsa.generate_private_key(65537, 2048),
    "ask": rsa.generate_private_key(65537, 2048),
    "vcek": VCEK,
}


def name(role: str) -> x509.Name:
    return x509.Name.from_rfc4514_string(f"CN=oblige test {role}")


def certificate(role: str, issuer: str, serial: int, extensions: dict[str, bytes]) -> None:
    key = KEYS[role].public_key()
    builder = x509.CertificateBuilder(name(issuer), name(role), key, serial, FROM, UNTIL)
    for arcs, value in extensions.items():
        oid = x509.ObjectIdentifier(f"1.3.6.1.4.1.3704.1.{arcs}")
        builder = builder.add_extension(x509.UnrecognizedExtension(oid, value), False)
    signed = builder.sign(KEYS[issuer], SHA384(), rsa_padding=PSS)
    Path(f"{role}.der").write_bytes(signed.public_bytes(Encoding.DER))


def revocation_list(file: str, serial: int) -> None:
    revoked = x509.RevokedCertificateBuilder(serial, FROM).build()
    builder = x509.CertificateRevocationListBuilder(name("ark"), FROM, datetime(2025, 8, 1))
    signed = builder.add_revoked_certificate(revoked).sign(KEYS["ark"], SHA384(), rsa_padding=PSS)
    Path(file).write_bytes(signed.public_bytes(Encoding.DER))


def report(changes: dict[int, bytes]) -> bytes:
    body = bytearray(0x2A0)
    good = {
        0x00: b"\5",
        0x0A: b"\3\1",
        0x34: b"\1",
        0x40: b"\x10",
        0x50: b"d" * 64,
        0x90: b"m" * 48,
    }
    for at, value in (good | {0x180: TCB, 0x1A0: CHIP, 0x1F0: TCB} | changes).items():
        body[at : at + len(value)] = value
    r, s = utils.decode_dss_signature(VCEK.sign(bytes(body), ec.ECDSA(SHA384())))
    return (bytes(body) + r.to_bytes(72, "little") + s.to_bytes(72, "little")).ljust(0x4A0, b"\0")


certificate("ark", "ark", 1, {})
certificate("ask", "ark", 2, {})
versions = {f"3.{arc}": bytes([2, 1, value]) for arc, value in [(9, 1), (1, 2), (2, 3), (3, 4)]}
certificate("vcek", "ask", 3, versions | {"3.8": b"\2\2\0\xc8", "4": CHIP})
revocation_list("revokes_other.der", 9)
revocation_list("revokes_ask.der", 2)
for file, changes in {
    "good": {},
    "debug": {0x0A: b"\x0b\1"},
    "migratable": {0x0A: b"\7\1"},
    "vmpl": {0x30: b"\2"},
    "visible": {0x40: b"\0"},
    "other_chip": {0x1A0: b"\xff" * 8},
    "other_tcb": {0x183: b"\5"},
    "old_launch": {0x1F3: b"\3"},
}.items():
    Path(f"{file}.bin").write_bytes(report(changes))
