"""The tables that alter-answers alters. Each is `t` in the database `d`, and all but `empty` have one row."""

COLUMNS = "id INT NOT NULL, n INT, m INT NOT NULL, s VARCHAR(20), e ENUM('a', 'b'), t TEXT"
KEYS = "PRIMARY KEY (id), KEY k (m)"
PARENT = "CREATE TABLE p (id INT PRIMARY KEY, code VARCHAR(20) UNIQUE, other INT); INSERT INTO p VALUES (1, 's', 1)"


def table(more: str = KEYS, options: str = "", columns: str = COLUMNS, also: str = "") -> str:
    """`also` sets the columns that have no default."""
    return (f"CREATE TABLE t ({columns}, {more}) {options}; "
            f"INSERT INTO t SET id = 1, n = 1, m = 1, s = 's', e = 'a', t = 'text'{also}")  # fmt: skip


def several(count: int, pattern: str) -> str:
    return ", ".join(pattern.format(number) for number in range(count))


TABLES = {
    "plain": table(),
    "no_key": table("KEY k (m)"),
    "latin1": table(options="CHARSET latin1 ROW_FORMAT REDUNDANT"),
    "compressed": table(options="ROW_FORMAT COMPRESSED"),
    "fulltext": table(f"{KEYS}, FULLTEXT f (t)"),
    "hashed": table(options="PARTITION BY HASH (id) PARTITIONS 2"),
    "versioned": table() + "; ALTER TABLE t ADD late INT",
    "empty": f"CREATE TABLE t ({COLUMNS}, {KEYS})",
    "promoted": table("UNIQUE u (id), UNIQUE k (m), UNIQUE un (n)"),
    "counted": table(f"{KEYS}, UNIQUE u (s)", "CHARSET utf8", COLUMNS.replace("NOT NULL", "AUTO_INCREMENT", 1)),
    "prefixed": table("PRIMARY KEY (s(5), id), KEY k (t(10), m), KEY ks (s)", "CHARSET utf8 ROW_FORMAT COMPACT"),
    "generated": table(f"v INT AS (n + 1), w VARCHAR(30) AS (concat(s, 'x')), g INT AS (m * 2) STORED, {KEYS}, KEY kv (v)"),
    "spatial": table(f"pt POINT NOT NULL /*!80003 SRID 0 */, {KEYS}, SPATIAL sp (pt)", also=", pt = POINT(1, 1)"),
    "typed": table(
        "c CHAR(10), b VARBINARY(20), d DECIMAL(8, 2), f FLOAT, dt DATETIME, ts TIMESTAMP NULL, j JSON, bits BIT(5), "
        f"st SET('a', 'b', 'c', 'd', 'e', 'f', 'g', 'h'), y YEAR, u INT UNSIGNED, {KEYS}, KEY kc (c)",
        "CHARSET utf8",
    ),
    "child": f"{PARENT}; " + table("PRIMARY KEY (id), KEY k (m), CONSTRAINT fk FOREIGN KEY (m) REFERENCES p (id), "
                                   "FOREIGN KEY (n) REFERENCES p (id) ON DELETE SET NULL"),
    "parent": table(f"{KEYS}, UNIQUE u (s)") + "; CREATE TABLE c (a INT, b VARCHAR(20), "
              "FOREIGN KEY (a) REFERENCES t (id), FOREIGN KEY (b) REFERENCES t (s))",
    "unindexed": table(f"{KEYS}, FULLTEXT f (t)") + "; ALTER TABLE t DROP INDEX f",
    "ranged": table(options="PARTITION BY RANGE (id) (PARTITION a VALUES LESS THAN (5), PARTITION b VALUES LESS THAN (9))"),
    "keyed": table(options="PARTITION BY KEY () PARTITIONS 2"),
    "small_pages": table(options="KEY_BLOCK_SIZE 1"),
    "shared": table(options="TABLESPACE innodb_system"),
    "wide_row": table(f"big VARCHAR(16300), {KEYS}"),
    "full_page": table(f"{several(31, 'c{} BINARY(255)')}, {KEYS}"),
    "old_page": table(f"{several(9, 'c{} VARCHAR(300)')}, b BINARY(100), {KEYS}", "ROW_FORMAT COMPACT"),
    "functional": table(f"{KEYS}, KEY fx ((n + 1)), h INT INVISIBLE, KEY kh (s DESC) INVISIBLE, dx INT DEFAULT (m + 1)"),
    "checked": table(f"{KEYS}, CONSTRAINT ck CHECK (n > 0), CONSTRAINT two CHECK (m <= id), "
                     "CONSTRAINT lax CHECK (s <> '') NOT ENFORCED"),
    "dropped": table(f"gone VARCHAR(10), {KEYS}") + "; ALTER TABLE t DROP gone; ALTER TABLE t ADD late INT FIRST",
    "many_columns": table(f"{several(1010, 'c{} TINYINT')}, {KEYS}"),
}  # fmt: skip
NOT_IN_5_7 = {"functional", "checked", "dropped"}
# Too slow to make again for each random change.
SLOW = {"many_columns"}
