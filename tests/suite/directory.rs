//! Data directories and folders: finding each table's files and definition.
