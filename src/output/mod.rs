//! Rows, reports and bytes in each output format, and the places that they go.
//!
//! Uses `jobs` and the layers below it.

mod anatomy;
mod cells;
mod console;
mod destination;
mod dialect;
mod encode;
mod export;
mod extras;
mod grid;
mod hexdump;
pub(crate) mod html;
mod large;
mod literal;
mod members;
mod meta;
mod piecewise;
mod program;
mod record_screen;
mod report;
pub(crate) mod restore;
pub(crate) mod reversal;
mod row_screens;
mod script;
mod selection;
mod statements;
mod style;

pub(crate) use anatomy::{Part, page_parts};
pub(crate) use console::Console;
pub(crate) use destination::{Output, remove_unfinished_files};
pub(crate) use export::export;
pub(crate) use hexdump::{hexdump, labelled_parts};
pub(crate) use literal::json_value;
pub(crate) use record_screen::show_records;
pub(crate) use report::Report;
pub(crate) use row_screens::show_rows;
pub(crate) use selection::{Limit, Selection};
pub(crate) use style::{BOLD, DIM, ERROR, PALETTE, WARNING};

#[derive(Debug, Clone, Copy, PartialEq, Eq, clap::ValueEnum)]
pub(crate) enum Format {
    /// Aligned columns, for people
    Table,
    /// A JSON object on each line
    Jsonl,
    /// One JSON array
    Json,
    /// RFC 4180 with a header, for spreadsheets
    Csv,
    /// As SELECT ... INTO OUTFILE writes it, for LOAD DATA
    Tsv,
    /// INSERT statements, where rows are printed
    Sql,
}

impl Format {
    pub fn extension(self) -> &'static str {
        match self {
            Self::Table => "txt",
            Self::Jsonl => "jsonl",
            Self::Json => "json",
            Self::Csv => "csv",
            Self::Tsv => "tsv",
            Self::Sql => "sql",
        }
    }

    fn is_json(self) -> bool {
        matches!(self, Self::Json | Self::Jsonl)
    }
}
