//! A tablespace summed up for the HTML report.
