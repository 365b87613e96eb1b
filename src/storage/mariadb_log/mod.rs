//! MariaDB's `ib_logfile0`, read from its checkpoint.
