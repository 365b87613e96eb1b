//! Table options, the default character set, and the table's name.

use super::{Editor, Verdict, actions, refuse, resolve_encoding};
use crate::model::schema::{RowFormat, Table, TableOptions};
use crate::sql::ast::{Action, Encoding, TableName};
use crate::sql::ddl::quoted_text;

/// The options that `TableOptions::others` keeps, in the order of SHOW CREATE TABLE.
const OTHERS: [&str; 16] = [
    "STORAGE",
    "AUTOEXTEND_SIZE",
    "MIN_ROWS",
    "MAX_ROWS",
    "AVG_ROW_LENGTH",
    "PACK_KEYS",
    "STATS_PERSISTENT",
    "STATS_AUTO_RECALC",
    "STATS_SAMPLE_PAGES",
    "CHECKSUM",
    "PAGE_CHECKSUM",
    "DELAY_KEY_WRITE",
    "TRANSACTIONAL",
    "CONNECTION",
    "SECONDARY_ENGINE",
    "DATA DIRECTORY",
];

impl Editor<'_, '_> {
    pub(super) fn apply_options(&mut self) -> Verdict {
        let mut encoding = Encoding::default();
        let mut encoding_clause = None;
        let mut named_charset = None;
        for (clause, action) in actions(self.clauses) {
            if let Action::DefaultEncoding(named) | Action::Convert(named) = action {
                let charset = resolve_encoding(named, self.dialect)
                    .map_err(|refusal| refusal.by(Some(clause)))?
                    .map(|collation| collation.charset);
                if let (Some(one), Some(other)) = (std::mem::replace(&mut named_charset, charset), charset)
                    && one != other
                    && (self.dialect.version >= 80000 || matches!(action, Action::DefaultEncoding(_)))
                {
                    refuse!(by Some(clause); "the statement names both {} and {} for the table", one.name, other.name);
                }
            }
            match action {
                Action::Option(name, value) => set_option(&mut self.new.table.options, name, value),
                Action::DefaultEncoding(Encoding { charset, collation }) => {
                    encoding.charset = charset.clone().or(encoding.charset);
                    encoding.collation = collation.clone().or(encoding.collation);
                    encoding_clause = Some(clause);
                }
                Action::Convert(target) => {
                    let collation =
                        resolve_encoding(target, self.dialect).map_err(|refusal| refusal.by(Some(clause)))?;
                    self.conversion = collation.map(|collation| (clause, collation));
                    encoding = Encoding::default();
                }
                _ => {}
            }
        }
        let named = resolve_encoding(&encoding, self.dialect).map_err(|refusal| refusal.by(encoding_clause))?;
        let table = &mut self.new.table;
        table.collation = named.or(self.conversion.map(|(_, collation)| collation)).unwrap_or(table.collation);
        let formats = |options: &TableOptions| (options.row_format, options.key_block_size);
        if formats(&table.options) != formats(&self.old.options) {
            table.row_format =
                table.options.row_format.or((table.options.key_block_size > 0).then_some(RowFormat::Compressed));
        }
        Ok(())
    }

    pub(super) fn apply_name(&mut self) {
        for (_, action) in actions(self.clauses) {
            if let Action::Rename(name) = action {
                rename(&mut self.new.table, name);
            }
        }
    }
}

/// The constraints that the server named after the table follow it.
pub(crate) fn rename(table: &mut Table, new: &TableName) {
    let keys = table.foreign_keys.iter_mut().map(|key| (&mut key.name, "_ibfk_"));
    for (name, infix) in keys.chain(table.checks.iter_mut().map(|check| (&mut check.name, "_chk_"))) {
        if let Some(suffix) = name.strip_prefix(&table.name).filter(|suffix| suffix.starts_with(infix)) {
            *name = format!("{}{suffix}", new.name);
        }
    }
    table.name = new.name.clone();
    if !new.schema.is_empty() {
        table.schema = new.schema.clone();
    }
}

fn set_option(options: &mut TableOptions, name: &'static str, value: &str) {
    match name {
        "ROW_FORMAT" => {
            let formats = [RowFormat::Redundant, RowFormat::Compact, RowFormat::Dynamic, RowFormat::Compressed];
            options.row_format = formats.into_iter().find(|format| format.name().eq_ignore_ascii_case(value));
        }
        "KEY_BLOCK_SIZE" => options.key_block_size = value.parse().unwrap_or(u32::MAX),
        "AUTO_INCREMENT" => options.auto_increment = value.parse().ok(),
        "SECONDARY_ENGINE_ATTRIBUTE" => options.attributes.secondary = value.into(),
        "COMMENT" => options.comment = value.into(),
        "COMPRESSION" => options.compression = Some(value.to_owned()).filter(|value| !value.is_empty()),
        "ENCRYPTION" => {
            options.encrypted = value.eq_ignore_ascii_case("y");
            options.encryption_text = options.encrypted.then(|| value.into());
        }
        "TABLESPACE" => {
            options.names_own_file = value == TableOptions::FILE_PER_TABLE;
            options.tablespace = (!options.names_own_file).then(|| value.into());
        }
        _ if OTHERS.contains(&name) => {
            options.others.retain(|(other, _)| other != name);
            let is_switch = matches!(
                name,
                "PACK_KEYS" | "STATS_PERSISTENT" | "STATS_AUTO_RECALC" | "PAGE_CHECKSUM" | "TRANSACTIONAL"
            );
            if matches!(name, "CONNECTION" | "DATA DIRECTORY") {
                options.others.push((name.into(), quoted_text(value)));
            } else if value != "DEFAULT" && !value.eq_ignore_ascii_case("NULL") && (value != "0" || is_switch) {
                options.others.push((name.into(), value.into()));
            }
            options.others.sort_by_key(|(name, _)| OTHERS.iter().position(|other| other == name));
        }
        _ => {}
    }
}
