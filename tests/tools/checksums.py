"""The checksums of InnoDB's pages and logs, for tools that change bytes and want the change to be read."""

from collections.abc import Iterator
from pathlib import Path

NO_CHECKSUM = bytes.fromhex("deadbeef")
LOG_BLOCK = 512
# From MariaDB 10.8 the log has no blocks: two checkpoints, and then mini-transactions.
RING_MAGIC, RING_CHECKPOINTS, RING_START, CHECKPOINT_SIZE = b"Phys", (4096, 8192), 12288, 64


def crc_step(value: int) -> int:
    for _ in range(8):
        value = value >> 1 ^ 0x82F63B78 * (value & 1)
    return value


CRC_TABLE = [crc_step(byte) for byte in range(256)]


def crc32c(data: bytes) -> int:
    value = 0xFFFFFFFF
    for byte in data:
        value = value >> 8 ^ CRC_TABLE[value & 255 ^ byte]
    return value ^ 0xFFFFFFFF


def number(data: bytes, at: int, size: int = 2) -> int:
    return int.from_bytes(data[at : at + size], "big")


def with_final_crc(data: bytes) -> bytes:
    return data[:-4] + crc32c(data[:-4]).to_bytes(4, "big")


def page_size(first_page: bytes) -> tuple[int, bool]:
    """The size of a page in the file, and whether it is of ROW_FORMAT=COMPRESSED."""
    flags = number(first_page, 54, 4)
    if flags & 0x1F in range(0x13, 0x18):  # MariaDB's full_crc32
        return min(512 << (flags & 15), 65536), False
    return min(512 << (flags >> 1 & 15 or flags >> 6 & 15 or 5), 65536), flags >> 1 & 15 != 0


def sealed(page: bytes, original: bytes, is_zip: bool) -> bytes:
    """A changed page, with a checksum of the kind that the original has."""
    if is_zip:
        return NO_CHECKSUM + page[4:]
    # A compressed full_crc32 page gives its size in its type.
    end = number(original, 24) % 0x8000 * 256 if number(original, 24) > 0x8000 else len(page)
    if original[:4] != original[-8:-4] and 0 < end <= len(page) and with_final_crc(original[:end]) == original[:end]:
        body = page[:end] if end < len(page) else page[:-8] + page[20:24] + page[-4:]
        return with_final_crc(body) + page[end:]
    checksum = (crc32c(page[4:26]) ^ crc32c(page[38:-8])).to_bytes(4, "big")
    return checksum + page[4:-8] + checksum + page[20:24]


def mini_transactions(log: bytes) -> Iterator[tuple[int, int]]:
    """The start and end of each one in a MariaDB log that has not wrapped. It ends in a byte below 2 and a CRC."""
    start = at = RING_START
    while at + 8 < len(log):
        if log[at] < 2:
            if at == start:
                return
            yield start, at + 5
            start = at = at + 5
        elif log[at] & 15:
            at += 1 + (log[at] & 15)
        else:
            first = log[at + 1]
            more = first if first < 0x80 else 0x80 + (number(log, at + 1) & 0x3FFF)
            at += 16 + (more if first < 0xC0 else 0x4080 + (number(log, at + 1, 3) & 0x1FFFFF))


def sealed_mini_transaction(data: bytes) -> bytes:
    return data[:-4] + crc32c(data[:-5]).to_bytes(4, "big")


def is_log(path: Path) -> bool:
    return path.name.startswith(("ib_logfile", "#ib_redo")) and not path.name.endswith("_tmp")


def has_pages(path: Path) -> bool:
    return path.suffix in (".ibd", ".dblwr", ".ibu") or path.name.startswith(("ibdata", "undo"))


def data_directories(folder: Path) -> list[Path]:
    return sorted(path.parent for path in folder.rglob("ibdata1"))


def directory_page_size(directory: Path) -> int:
    with (directory / "ibdata1").open("rb") as system:
        return page_size(system.read(64))[0]
