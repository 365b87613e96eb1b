"""Random statements of several clauses, made to fit a table's present columns and keys more often than not."""

import re
from dataclasses import dataclass
from random import Random

TYPES = ["INT", "INT", "INT UNSIGNED", "BIGINT", "TINYINT", "INT(5)", "INT ZEROFILL", "DECIMAL(8,2)", "DECIMAL(9,2)",
         "FLOAT", "FLOAT(7,2)", "DOUBLE", "VARCHAR(10)", "VARCHAR(20)", "VARCHAR(60)", "VARCHAR(80)", "VARCHAR(300)",
         "VARCHAR(1000)", "VARCHAR(9000)", "CHAR(10)", "CHAR(20)", "BINARY(200)", "VARBINARY(80)", "TEXT", "TINYTEXT",
         "MEDIUMTEXT", "BLOB", "ENUM('a','b')", "ENUM('a','b','c')", "SET('a','b')", "DATE", "DATETIME", "DATETIME(3)",
         "TIMESTAMP", "TIME", "YEAR", "BIT(5)", "JSON", "POINT", "GEOMETRY"]  # fmt: skip
ENCODINGS = ["CHARSET utf8mb4", "CHARSET utf8", "CHARSET latin1", "CHARSET binary", "CHARSET ascii",
             "CHARSET utf8mb4 COLLATE utf8mb4_bin", "CHARSET utf8 COLLATE utf8_bin"]  # fmt: skip
OPTIONS = ["ROW_FORMAT=COMPACT", "ROW_FORMAT=DYNAMIC", "ROW_FORMAT=REDUNDANT", "ROW_FORMAT=COMPRESSED", "FORCE",
           "ROW_FORMAT=DEFAULT", "KEY_BLOCK_SIZE=0", "KEY_BLOCK_SIZE=2", "KEY_BLOCK_SIZE=8", "COMMENT='x'", "COMMENT='y'",
           "AUTO_INCREMENT=50", "ENGINE=InnoDB", "STATS_PERSISTENT=1", "STATS_SAMPLE_PAGES=9", "MAX_ROWS=5", "PACK_KEYS=1",
           "COMPRESSION='zlib'", "ENCRYPTION='N'", "TABLESPACE innodb_file_per_table", "RENAME TO u", "RENAME TO u",
           "DISABLE KEYS", "WITH VALIDATION", "WITHOUT VALIDATION"]  # fmt: skip
WAYS = ["ALGORITHM=INSTANT", "ALGORITHM=INPLACE", "ALGORITHM=COPY", "LOCK=NONE", "LOCK=SHARED", "LOCK=EXCLUSIVE",
        "ALGORITHM=INPLACE, LOCK=NONE", "ALGORITHM=INSTANT, LOCK=NONE", "ALGORITHM=DEFAULT, LOCK=DEFAULT"]  # fmt: skip


@dataclass
class Shape:
    """Each column's name and its definition as the server prints it; the names of indexes and constraints."""

    columns: dict[str, str]
    indexes: list[str]
    foreign_keys: list[str]
    checks: list[str]


class Writer:
    def __init__(self, random: Random, shape: Shape, legacy: bool) -> None:
        self.random, self.shape, self.legacy, self.pick = random, shape, legacy, random.choice
        self.added: list[str] = []

    def maybe(self, chance: float, *texts: str) -> str:
        return " " + self.pick(texts) if self.random.random() < chance else ""

    def column(self) -> str:
        return self.pick(list(self.shape.columns)[:18])

    def any_column(self) -> str:
        return self.pick(self.added) if self.added and self.random.random() < 0.5 else self.column()

    def fresh(self) -> str:
        return f"x{self.random.randrange(99)}"

    def place(self, chance: float) -> str:
        return self.maybe(chance, "FIRST", f"AFTER {self.column()}", f"AFTER {self.any_column()}")

    def definition(self) -> str:
        kind = self.pick(TYPES)
        if kind.split("(")[0].endswith(("CHAR", "TEXT", "ENUM")):
            kind += self.maybe(0.2, *ENCODINGS)
        return kind + self.maybe(0.3, "NOT NULL", "NULL") + self.maybe(0.15, "DEFAULT NULL", "DEFAULT 1", "DEFAULT 'a'")

    def add_column(self) -> str:
        name = self.fresh() if self.random.random() < 0.95 else self.column()
        computed = f"INT AS (length({self.column()}) + 1)"
        special = self.maybe(0.3, computed, computed, computed, f"{computed} STORED", "INT AUTO_INCREMENT UNIQUE",
                             "INT DEFAULT (1 + 1)", "INT INVISIBLE", "INT UNIQUE", "INT NOT NULL UNIQUE",
                             "DATETIME DEFAULT CURRENT_TIMESTAMP")  # fmt: skip
        clause = f"ADD {name} {special.strip() or self.definition()}{self.place(0.3)}"
        self.added.append(name)
        return clause

    def similar(self, old: str) -> str:
        """The definition with one small difference, or none."""
        kind = old.split(" ")[0]
        edits = [old, old, f"{old} COMMENT 'c'", old.replace(" NOT NULL", ""), old.replace(" AUTO_INCREMENT", ""),
                 re.sub(" (DEFAULT |NOT )?NULL", "", old) + " NOT NULL"]  # fmt: skip
        if kind.startswith("var"):
            edits += [old.replace(kind, f"{kind.split('(')[0]}({length})", 1) for length in (25, 63, 64, 85, 255, 400)]
        if kind.startswith(("enum", "set")):
            edits += [old.replace("')", "','z')", 1), old.replace("('", "('z','", 1), old.replace("'a'", "'A'")] * 2
        if kind.startswith(("varchar", "char", "text", "enum")) and "CHARACTER" not in old and "COLLATE" not in old:
            edits += [old.replace(kind, f"{kind} {encoding}", 1) for encoding in self.random.sample(ENCODINGS, 4)]
        return self.pick(edits)

    def change_column(self) -> str:
        name = self.column()
        new = self.similar(self.shape.columns[name]) if self.random.random() < 0.85 else self.definition()
        verb = f"MODIFY {name}" if self.random.random() < 0.8 else f"CHANGE {name} {self.fresh()}"
        return f"{verb} {new}{self.place(0.2)}"

    def edit_column(self) -> str:
        name = self.column()
        edits = [f"ALTER {name} SET DEFAULT {self.pick(['1', 'NULL', repr('a')])}", f"ALTER {name} DROP DEFAULT"]
        return self.pick(edits + ([] if self.legacy else [f"RENAME COLUMN {name} TO {self.fresh()}"] * 2
                                  + [f"ALTER {name} SET INVISIBLE"]))  # fmt: skip

    def parts(self) -> str:
        names = dict.fromkeys(self.any_column() for _ in range(self.pick([1, 1, 2])))
        prefix = lambda name: self.maybe(0.9 if name == "t" else 0.3 if name == "s" else 0.02, "(5)", "(5)", "(200)")
        return "(" + ", ".join(name + prefix(name) + self.maybe(0.1, "DESC") for name in names) + ")"

    def index(self) -> str:
        return "`" + self.pick(self.shape.indexes or ["missing"]) + "`"

    def key(self) -> str:
        index = self.index()
        usual = [f"ADD INDEX {self.parts()}", f"ADD INDEX {self.parts()}", f"ADD UNIQUE {self.parts()}",
                 f"DROP INDEX {index}", f"DROP INDEX {index}", f"RENAME INDEX {index} TO {self.fresh()}",
                 f"DROP INDEX {index}, ADD INDEX {index} {self.parts()}", f"ADD FULLTEXT ({self.pick('st')})",
                 f"DROP PRIMARY KEY, ADD PRIMARY KEY {self.parts()}", f"ADD PRIMARY KEY {self.parts()}",
                 "DROP INDEX k, ADD INDEX k (m)" + self.maybe(0.7, "USING BTREE", "USING HASH", "COMMENT 'c'"),
                 "DROP PRIMARY KEY, ADD PRIMARY KEY (id)"]  # fmt: skip
        newer = [f"ALTER INDEX {index} INVISIBLE", f"ADD INDEX ((length({self.any_column()})))"]
        return self.pick(usual + ([] if self.legacy else newer))

    def constraint(self) -> str:
        parent = "p" if "fk" in self.shape.foreign_keys else "t"
        rule = self.maybe(0.3, "ON DELETE CASCADE", "ON UPDATE SET NULL")
        choices = [f"ADD FOREIGN KEY ({self.pick(['n', 'm', self.any_column()])}) REFERENCES {parent} (id){rule}",
                   f"ADD CHECK ({self.any_column()} IS NOT NULL){self.maybe(0.4, 'NOT ENFORCED')}"]  # fmt: skip
        choices += [f"DROP FOREIGN KEY {name}" for name in self.shape.foreign_keys]
        for name in self.shape.checks:
            choices += [f"DROP CHECK {name}", f"ALTER CHECK {name}{self.maybe(0.5, 'NOT')} ENFORCED"]
        return self.pick(choices)

    def option(self) -> str:
        encoding = self.pick(ENCODINGS)
        return self.pick([self.pick(OPTIONS)] * 6 + [f"DEFAULT {encoding}", f"CONVERT TO {encoding}"])

    def statement(self) -> str:
        kinds = [self.add_column] * 4 + [self.change_column] * 5 + [self.key] * 4 + [self.option] * 3
        kinds += [self.edit_column, self.constraint] + [lambda: f"DROP {self.column()}"] * 2
        clauses = [self.pick(kinds)() for _ in range(self.pick([1, 2, 2, 2, 3, 3]))]
        return "ALTER TABLE t " + ", ".join(clauses + [self.pick(WAYS)] * (self.random.random() < 0.12))
