//! The server, and the session variables that change how it alters a table.

use crate::sql::ast::Assigned;

#[derive(Debug, Clone, Copy)]
pub(super) struct Session {
    /// As 80029.
    pub version: u32,
    pub foreign_key_checks: bool,
    /// Whether `sql_mode` is strict, and whether it forbids the date 0000-00-00.
    pub strict: bool,
    pub no_zero_date: bool,
    pub innodb_strict_mode: bool,
    pub old_alter_table: bool,
}

impl Session {
    /// The server's defaults. 5.6 is taken to be strict, as the configuration file that comes with it is.
    pub fn new(version: u32) -> Self {
        Self {
            version,
            foreign_key_checks: true,
            strict: true,
            no_zero_date: version >= 50700,
            innodb_strict_mode: version >= 50700,
            old_alter_table: false,
        }
    }

    /// A computed value is taken to be the default, except that a script which works out its own `sql_mode` mostly
    /// does so to allow zero dates.
    pub fn set(&mut self, variable: &str, assigned: &Assigned) {
        let value = if let Assigned::Constant(text) = assigned { Some(text.as_str()) } else { None };
        let defaults = Self::new(self.version);
        let switch = |default| value.map_or(default, |value| matches!(value, "1" | "on" | "true"));
        let has_mode =
            |mode, default| value.map_or(default, |modes| modes.contains(mode) || modes.contains("traditional"));
        match variable {
            "foreign_key_checks" => self.foreign_key_checks = switch(defaults.foreign_key_checks),
            "innodb_strict_mode" => self.innodb_strict_mode = switch(defaults.innodb_strict_mode),
            "old_alter_table" => self.old_alter_table = switch(defaults.old_alter_table),
            "sql_mode" => {
                self.strict = has_mode("strict_", defaults.strict);
                self.no_zero_date =
                    self.strict && *assigned != Assigned::Computed && has_mode("no_zero_date", defaults.no_zero_date);
            }
            _ => {}
        }
    }
}
