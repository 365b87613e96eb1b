//! MySQL's DDL: one lexer and parser for CREATE and ALTER TABLE.
