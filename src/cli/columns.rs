use std::path::PathBuf;
use std::sync::Arc;

use serde_json::{Map, Value, json};

use super::Context;
use crate::catalog::dictionary::{self, column_rows};
use crate::catalog::sources::Sources;
use crate::model::schema::{Column, InnodbColumn, InstantDefault, Origin, Table};
use crate::output::{Format, json_value};
use crate::support::error::{Error, Result};
use crate::support::text;

/// Show what the dictionary says of each column, the hidden ones too
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect columns member.ibd
  ibdinspect columns member.sdi.json --view raw")]
pub(super) struct Args {
    /// A tablespace, a dictionary JSON, a .frm, a CREATE TABLE, or rows of mysql.columns as JSON
    file: PathBuf,
    /// Which facts the table format shows
    #[arg(long, value_enum, default_value = "summary")]
    view: View,
}

#[derive(Clone, Copy, PartialEq, clap::ValueEnum)]
enum View {
    /// The name, type, versions and decoded default
    #[value(alias = "default")]
    Summary,
    /// NAME, HIDDEN and SE_PRIVATE_DATA, as mysql.columns has them
    Raw,
    /// As information_schema.INNODB_COLUMNS
    Innodb,
}

const KEYS: [&str; 15] = [
    "name",
    "type",
    "hidden",
    "physical_pos",
    "version_added",
    "version_dropped",
    "has_default",
    "default_hex",
    "default",
    "se_private_data",
    "pos",
    "mtype",
    "prtype",
    "len",
    "table_id",
];

/// `is_typed` is false for a row of `mysql.columns`, whose default can only be given in hex.
fn facts(column: &Column, is_typed: bool, innodb: Option<InnodbColumn>, table_id: Option<u64>) -> Map<String, Value> {
    let instant = &column.instant;
    let default = if let Some(InstantDefault::Bytes(bytes)) = &instant.default { Some(bytes) } else { None };
    let type_text = match column.type_text.as_str() {
        "" if is_typed => Some(column.storage_type()),
        text => Some(text.to_owned()).filter(|text| !text.is_empty()),
    };
    let values = [
        json!(column.name),
        json!(type_text),
        json!(column.hidden.name()),
        json!(instant.physical_pos),
        json!(instant.version_added),
        json!(instant.version_dropped),
        json!(instant.default.is_some()),
        json!(default.map(hex::encode)),
        default.filter(|_| is_typed).and_then(|bytes| json_value(column, bytes)).unwrap_or_default(),
        json!(column.se_private_data),
        json!(innodb.map(|innodb| innodb.pos)),
        json!(innodb.map(|innodb| innodb.mtype)),
        json!(innodb.map(|innodb| innodb.prtype)),
        json!(innodb.map(|innodb| innodb.len)),
        json!(table_id),
    ];
    KEYS.into_iter().map(String::from).zip(values).collect()
}

/// They are made one at a time: all rows of `mysql.columns` can be very many.
type Facts = Box<dyn Iterator<Item = Map<String, Value>>>;

/// The columns of a file that holds rows of `mysql.columns`.
fn from_rows(file: &[u8]) -> Result<Option<Facts>> {
    let Some(text) = text::utf8_bytes(file).ok().filter(|text| dictionary::is_json(text)) else { return Ok(None) };
    let Some(rows) = dictionary::parse_json(&text).ok().and_then(|documents| column_rows::read(&documents)) else {
        return Ok(None);
    };
    Ok(Some(Box::new(rows?.into_iter().map(|row| facts(&row.column, false, None, row.table_id)))))
}

/// The table with its dropped fields and instant defaults, which MariaDB keeps in the tree and not in the definition.
fn as_stored(sources: &Sources<'_>, defined: &Table, context: &Context<'_>) -> Option<Arc<Table>> {
    match sources.table() {
        Ok(open) => {
            context.warn_if_changed(open.check_unchanged());
            open.trees.iter().find(|tree| tree.layout.core.is_some()).map(|tree| tree.layout.table.clone())
        }
        Err(error) if defined.is_mariadb() => {
            context.console.warn(&error.context("what instant ALTERs did is not shown"));
            None
        }
        Err(_) => None,
    }
}

fn read(args: &Args, context: &Context<'_>) -> Result<Facts> {
    let sources = context.sources(std::slice::from_ref(&args.file));
    let text = sources.text()?;
    if let Some(file) = &text
        && let Some(rows) = from_rows(file).map_err(|error| error.in_file(&args.file))?
    {
        let error =
            Error::new("rows of mysql.columns do not hold what INNODB_COLUMNS is made from").in_file(&args.file);
        return if args.view == View::Innodb {
            Err(error.hint("Give the table's .ibd or its dictionary JSON"))
        } else {
            Ok(rows)
        };
    }
    let mut table = context.definition(&sources, text.as_deref())?.table;
    if text.is_none() && table.origin != Origin::Sdi {
        table = as_stored(&sources, &table, context).unwrap_or(table);
    }
    let columns = table.columns.iter().zip(table.innodb_columns());
    let shown = columns.filter(|(_, innodb)| args.view != View::Innodb || innodb.is_some());
    let all: Vec<_> = shown.map(|(column, innodb)| facts(column, true, innodb, table.id)).collect();
    Ok(Box::new(all.into_iter()))
}

/// A cell of the table format.
fn cell(column: &Map<String, Value>, heading: &str) -> Value {
    let version = |key: &str| column[key].as_u64().filter(|version| *version > 0).map(|version| format!("v{version}"));
    let in_hex = || column["default_hex"].as_str().map(|hex| format!("0x{hex}"));
    match heading {
        "added" => json!(version("version_added")),
        "dropped" => json!(version("version_dropped")),
        "pos" => match column["physical_pos"].as_u64() {
            Some(both @ 0x8000..) => json!(format!("{} and {}", both >> 16, both & 0x7FFF)),
            position => json!(position),
        },
        "default" if column["default"].is_null() && column["has_default"] == true => {
            json!(in_hex().unwrap_or("NULL".into()))
        }
        "HAS_DEFAULT" => json!(u8::from(column["has_default"] == true)),
        "DEFAULT_VALUE" => json!(column["default_hex"].as_str().unwrap_or("NULL")),
        key => column[&key.to_lowercase()].clone(),
    }
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let mut columns = read(args, context)?;
    let keys: &[&str] = match args.view {
        _ if context.format != Format::Table => &KEYS,
        View::Summary => &["name", "type", "hidden", "pos", "added", "dropped", "default"],
        View::Raw => &["NAME", "HIDDEN", "SE_PRIVATE_DATA"],
        View::Innodb => &["TABLE_ID", "NAME", "POS", "MTYPE", "PRTYPE", "LEN", "HAS_DEFAULT", "DEFAULT_VALUE"],
    };
    context.with_output(std::slice::from_ref(&args.file), |output| {
        context.report(keys, output, |report| {
            columns.try_for_each(|column| match context.format {
                Format::Table => report.row(keys.iter().map(|heading| cell(&column, heading))),
                _ => report.row(column.into_values()),
            })
        })
    })
}
