//! A table printed as SHOW CREATE TABLE prints it.
