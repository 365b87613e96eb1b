"""For the flashback scripts: connections that stay open, and a look at the files of a server that is held still."""

import json
import signal
import subprocess
import time
from contextlib import contextmanager
from typing import Iterator

from server import Server

OPTIONS = ["--character-set-server=utf8mb4", "--loose-innodb-purge-rseg-truncate-frequency=1"]


class Session:
    def __init__(self, server: Server) -> None:
        self.client = subprocess.Popen(server.client("--unbuffered"), stdin=subprocess.PIPE, stdout=subprocess.PIPE,
                                       text=True)  # fmt: skip
        self.sql("CREATE DATABASE IF NOT EXISTS shop; USE shop")

    def sql(self, statements: str) -> list[list[str]]:
        self.client.stdin.write(f"{statements}; SELECT 'end';\n")
        self.client.stdin.flush()
        rows = []
        while (line := self.client.stdout.readline()) != "end\n":
            if not line:
                raise RuntimeError(f"failed: {statements[:300]}")
            rows.append(line[:-1].split("\t"))
        return rows

    def trx_id(self) -> int:
        """Of the open transaction, which must have written something. The server caches this table for 0.1 s."""
        time.sleep(0.12)
        return int(self.sql("SELECT trx_id FROM information_schema.innodb_trx WHERE trx_mysql_thread_id = CONNECTION_ID()")[0][0])


@contextmanager
def frozen(server: Server) -> Iterator[None]:
    """The files are then as a crash would leave them."""
    server.sql("FLUSH ENGINE LOGS")
    server.process.send_signal(signal.SIGSTOP)
    time.sleep(0.2)  # for the writes under way
    try:
        yield
    finally:
        server.process.send_signal(signal.SIGCONT)


def inspect(binary: str, *arguments: object) -> tuple[list[dict], int, str]:
    """The JSON lines that a command prints, its exit status and its messages."""
    done = subprocess.run([binary, *map(str, arguments), "--format", "jsonl"], capture_output=True)
    return [json.loads(line) for line in done.stdout.split(b"\n") if line], done.returncode, done.stderr.decode()
