//! Odd values, and SQL that loads them back.
