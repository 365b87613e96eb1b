//! The DDL of MySQL and MariaDB: one lexer and parser for CREATE and ALTER TABLE, and what each does to a table.
//!
//! Uses `support` and `model`.

mod apply;
pub(crate) mod ast;
mod budget;
mod databases;
pub(crate) mod ddl;
mod definitions;
mod expression;
mod lexer;
mod origin;
mod parse;
mod reserved;
mod script;
mod token;

pub(crate) use apply::*;
pub(crate) use budget::Budget;
pub(crate) use databases::Databases;
pub(crate) use definitions::{
    ASSUMED_SERVER, Definition, blank_table, copy_of, definitions, inherits_charset, names_charset,
};
pub(crate) use expression::{Expression, partition_scheme};
pub(crate) use script::Script;
