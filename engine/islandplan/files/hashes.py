"""The fingerprint by which an input or a result is known to be unchanged."""

import hashlib


def file_hash(name: str, content: bytes) -> str:
    if not name.endswith(".parquet"):  # git may change the line ends of text
        content = content.replace(b"\r\n", b"\n")
    return hashlib.sha256(content).hexdigest()
