"""Keeps a data directory small enough to be a fixture, and packs it."""

import shutil
import subprocess
from pathlib import Path

from server import Server

PAGE = 16384
LEFT_OUT = shutil.ignore_patterns("*.pem", "*.pid", "ibtmp1", "*.ibt", "*.my", "*.cnf", "*_tmp", "performance_schema",
                                  "*.dblwr", "x@0024*")  # fmt: skip


def shed_own_data(server: Server) -> None:
    """Removes the server's help texts and its `sys` database."""
    shed = "DROP TABLE" if server.legacy or server.mariadb else "DELETE FROM"
    server.sql("".join(f"{shed} mysql.help_{name};" for name in ("topic", "keyword", "relation", "category")))
    server.sql("DROP DATABASE IF EXISTS sys")


def wipe_free_pages(file: Path) -> None:
    """The help texts, once deleted, would still be most of the archive."""
    data = bytearray(file.read_bytes())
    for page in range(len(data) // PAGE):
        if data[150 + page // 64 * 40 + 24 + page % 64 // 4] >> page % 4 * 2 & 1:
            data[page * PAGE : (page + 1) * PAGE] = bytes(PAGE)
    file.write_bytes(data)


def stop_and_copy(server: Server, copy: Path) -> None:
    server.sql("SET GLOBAL innodb_fast_shutdown = 0")
    server.stop()
    shutil.copytree(server.data, copy, ignore=LEFT_OUT)
    if (copy / "mysql.ibd").exists():
        wipe_free_pages(copy / "mysql.ibd")


def pack(folder: Path, archive: Path) -> None:
    subprocess.run(["tar", "-cf", archive, "--numeric-owner", "-I", "xz -6", "-C", folder, "."], check=True)
