//! The report of a tablespace as one web page.
