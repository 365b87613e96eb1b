//! CREATE TABLE, as SHOW CREATE TABLE prints it on the server that wrote the definition.

mod column;
mod default;
mod dialect;
mod fragment;
mod keys;
mod literal;
mod mariadb;
mod options;

pub(crate) use default::default_from_row;
pub(crate) use dialect::Dialect;
pub(crate) use fragment::{expression_text, guarded, in_version_comment, is_remark, tokens, unescaped};
pub(crate) use literal::{
    backslash_quoted, member_literal, members_type, name_quoted_if_needed, quoted_text, readable,
};

use crate::model::schema::{EngineAttributes, Table};
use crate::support::text::quoted_name;

/// The statement, with no final `;`.
pub(crate) fn create_table(table: &Table) -> String {
    statement(table, Dialect::of(table))
}

/// The statement that makes the very same definition. From 8.0 the server's own text does not quite: it names a
/// collation that a column only inherits, and the column that is made from it then has that as its own.
pub(crate) fn recreate_table(table: &Table) -> String {
    let mut dialect = Dialect::of(table);
    dialect.omits_inherited_collation = true;
    statement(table, dialect)
}

fn statement(table: &Table, dialect: Dialect) -> String {
    let columns = table.columns.iter().filter(|column| column.is_users());
    let indexes = table.indexes.iter().filter(|index| !index.hidden);
    let definition = if dialect.is_mariadb() { mariadb::column_definition } else { column::definition };
    let lines: Vec<String> = (columns.map(|column| definition(column, table.collation, dialect)))
        .chain(mariadb::application_period(table))
        .chain(indexes.chain(&table.vector_keys).map(|index| keys::index(index, table, dialect)))
        .chain(mariadb::system_period(table))
        .chain(table.foreign_keys.iter().map(|key| keys::foreign_key(key, table)))
        .chain(table.checks.iter().map(keys::check))
        .collect();
    let (name, options) = (quoted_name(&table.name), options::table_options(table, dialect));
    let mut statement = format!("CREATE TABLE {name} (\n  {}\n) {options}", lines.join(",\n  "));
    if let Some(partitioning) = &table.partitioning {
        statement.push_str(if dialect.is_mariadb() { "\n " } else { "\n" });
        statement.push_str(partitioning.clause.trim_start());
    }
    statement
}

/// Clauses that are printed with a space between each and the next.
#[derive(Default)]
struct Clauses(Vec<String>);

impl Clauses {
    fn add(&mut self, clause: impl Into<String>) {
        self.0.push(clause.into());
    }

    fn add_if(&mut self, condition: bool, clause: &str) {
        if condition {
            self.add(clause);
        }
    }

    fn add_some(&mut self, clause: Option<String>) {
        self.0.extend(clause);
    }

    /// Adds the quoted text between `before` and `after`, unless it is empty.
    fn add_text(&mut self, before: &str, text: &str, after: &str) {
        if !text.is_empty() {
            self.add(format!("{before}{}{after}", quoted_text(text)));
        }
    }

    /// A table's attributes follow an equals sign, and those of a column or index a space.
    fn add_attributes(&mut self, attributes: &EngineAttributes, separator: char) {
        self.add_text(&format!("/*!80021 ENGINE_ATTRIBUTE{separator}"), &attributes.primary, " */");
        self.add_text(&format!("/*!80021 SECONDARY_ENGINE_ATTRIBUTE{separator}"), &attributes.secondary, " */");
    }

    fn joined(self) -> String {
        self.0.join(" ")
    }
}
