//! Table options, the default character set, and the table's name.

use super::{Editor, Verdict, actions, refuse, resolve_encoding};
use crate::model::charset::Collation;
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
        self.check_one_charset()?;
        self.apply_encoding()?;
        let table = &mut self.new.table;
        for (_, action) in actions(self.clauses) {
            if let Action::Option(name, value) = action {
                set_option(&mut table.options, name, value);
            }
        }
        let formats = |options: &TableOptions| (options.row_format, options.key_block_size);
        if formats(&table.options) != formats(&self.old.options) {
            let implied = (table.options.key_block_size > 0).then_some(RowFormat::Compressed);
            table.row_format = table.options.row_format.or(implied);
        }
        Ok(())
    }

    fn resolve(&self, encoding: &Encoding, clause: Option<usize>) -> Verdict<Option<&'static Collation>> {
        resolve_encoding(encoding, self.dialect).map_err(|refusal| refusal.by(clause))
    }

    /// Before 8.0, CONVERT TO may overrule an earlier clause.
    fn check_one_charset(&self) -> Verdict {
        let mut earlier = None;
        for (clause, action) in actions(self.clauses) {
            let (Action::DefaultEncoding(named) | Action::Convert(named)) = action else { continue };
            let charset = self.resolve(named, Some(clause))?.map(|collation| collation.charset);
            let may_overrule = self.dialect.version < 80000 && matches!(action, Action::Convert(_));
            if let (Some(one), Some(other)) = (std::mem::replace(&mut earlier, charset), charset)
                && one != other
                && !may_overrule
            {
                refuse!(by Some(clause); "the statement names both {} and {} for the table", one.name, other.name);
            }
        }
        Ok(())
    }

    /// Sets the table's collation, and notes what CONVERT TO names.
    fn apply_encoding(&mut self) -> Verdict {
        let (mut encoding, mut last_clause) = (Encoding::default(), None);
        for (clause, action) in actions(self.clauses) {
            match action {
                Action::DefaultEncoding(Encoding { charset, collation }) => {
                    encoding.charset = charset.clone().or(encoding.charset);
                    encoding.collation = collation.clone().or(encoding.collation);
                    last_clause = Some(clause);
                }
                Action::Convert(target) => {
                    self.conversion = self.resolve(target, Some(clause))?.map(|collation| (clause, collation));
                    encoding = Encoding::default();
                }
                _ => {}
            }
        }
        let converted = self.conversion.map(|(_, collation)| collation);
        self.new.table.collation = self.resolve(&encoding, last_clause)?.or(converted).unwrap_or(self.old.collation);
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
