-- MariaDB's copy of `sbtest` in tables.sql. Set @rows first.
CREATE DATABASE bench CHARSET utf8mb4;
USE bench;
CREATE TABLE sbtest (id INT PRIMARY KEY, k INT NOT NULL, c CHAR(120) NOT NULL, pad CHAR(60) NOT NULL);
EXECUTE IMMEDIATE CONCAT('INSERT INTO sbtest
  SELECT seq, CRC32(seq) % 1000000, LEFT(SHA2(seq, 512), 119), LEFT(SHA2(seq, 256), 59) FROM seq_1_to_', @rows);
