//! The ways in for the targets of `tests/fuzz`. It is built only by `cargo fuzz`.

use std::cell::RefCell;
use std::collections::HashMap;
use std::ffi::OsString;
use std::path::Path;

use clap::{ArgMatches, CommandFactory, FromArgMatches};

use crate::cli::{Cli, execute};
use crate::model::value::{Buffer, write_json, write_json_sql};
use crate::storage::btree::read_off_page;
use crate::storage::tablespace::{Keyring, Tablespace};

/// Runs a command line in this process, and returns its exit status.
pub fn command(arguments: Vec<OsString>) -> u8 {
    thread_local! {
        /// Parsing the flags takes longer than reading a small file.
        static PARSED: RefCell<HashMap<Vec<OsString>, ArgMatches>> = RefCell::default();
    }
    let parse = |arguments: &Vec<OsString>| Cli::command().no_binary_name(true).get_matches_from(arguments);
    let cli = PARSED.with_borrow_mut(|parsed| Cli::from_arg_matches(parsed.entry(arguments).or_insert_with_key(parse)));
    execute(cli.unwrap_or_else(|error| error.exit()))
}

/// A page of a file, decrypted and inflated, if it is sound.
pub fn page(file: &Path, keyring: Option<&Path>, number: u32) -> Option<Vec<u8>> {
    let keyring = keyring.and_then(|path| Keyring::open(path).ok());
    Some(Tablespace::open(file, keyring.as_ref()).ok()?.page(number).ok()?.bytes.into_owned())
}

/// The value that an off-page field refers to.
pub fn off_page_value(file: &Path, field: &[u8]) -> Option<Vec<u8>> {
    let mut value = Vec::new();
    read_off_page(&Tablespace::open(file, None).ok()?, field, &mut value).ok().map(|()| value)
}

/// A binary JSON document's text, and the SQL that builds it.
pub fn binary_json(document: &[u8], is_old: bool) -> [Option<Vec<u8>>; 2] {
    let (mut text, mut sql) = (Buffer::default(), Buffer::default());
    [
        write_json(document, is_old, &mut text).ok().map(|_| text.bytes().to_vec()),
        write_json_sql(document, is_old, &mut sql).ok().map(|()| sql.bytes().to_vec()),
    ]
}
