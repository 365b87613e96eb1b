//! A run of statements that the `mysql` client can load by itself, or as part of a longer one.

use super::statement::{Piece, Statement};
use crate::catalog::objects::{Database, Name, Session, SqlMode};
use crate::support::error::Result;
use crate::support::printable::is_unprintable;
use crate::support::text::quoted_name;

/// Each object sets what it needs and then comes back to these, so that names are read as UTF-8.
const PLAIN_SESSION: &str = "SET NAMES utf8mb4, sql_mode = '';\n";

/// The statement that makes a database the current one.
pub(crate) fn use_database(name: &str) -> String {
    // The client runs a line that starts with USE itself, and ends the name by rules of its own.
    let is_plain = !name.contains(|character| is_unprintable(character) || "`\\;".contains(character));
    if is_plain { format!("USE {};\n", quoted_name(name)) } else { format!("/*!40000 USE {} */;\n", quoted_name(name)) }
}

pub(crate) struct Script {
    /// What it holds, in a word.
    pub name: &'static str,
    /// Empty where there is nothing to load.
    pub text: Vec<u8>,
    /// The objects that had to change to UTF-8.
    pub(super) recoded: Vec<Name>,
    database: Option<String>,
}

impl Script {
    pub(super) fn new(name: &'static str) -> Self {
        Self { name, text: Vec::new(), recoded: Vec::new(), database: None }
    }

    pub(super) fn add(&mut self, sql: impl AsRef<[u8]>) {
        if self.text.is_empty() {
            self.text.extend(format!("-- The {}, read by ibdinspect\n{PLAIN_SESSION}", self.name).bytes());
        }
        self.text.extend(sql.as_ref());
    }

    /// Adds an object's statement under the settings that it was made with. `more` is one more such setting.
    pub(super) fn add_object(
        &mut self,
        (name, session): (&Name, &Session),
        more: &str,
        pieces: &[Piece<'_>],
        databases: &[Database],
    ) -> Result<()> {
        let statement = Statement::new(pieces, session)?;
        self.recoded.extend((statement.charset != session.client).then(|| name.clone()));
        self.add("\n");
        if self.database.replace(name.schema.clone()).as_ref() != Some(&name.schema) {
            self.add(use_database(&name.schema));
        }
        let now =
            databases.iter().find(|database| database.name == name.schema).and_then(|found| found.collation.as_ref());
        let collations = session.database_collation.as_ref().zip(now).filter(|(then, now)| then != now);
        let alter = |collation| format!("ALTER DATABASE {} COLLATE `{collation}`;\n", quoted_name(&name.schema));
        collations.into_iter().for_each(|(then, _)| self.add(alter(then)));
        self.add(format!(
            "SET sql_mode = {}, character_set_client = '{}', collation_connection = '{}'{more};\n",
            mode_text(&session.sql_mode),
            statement.charset.name,
            session.connection_collation,
        ));
        self.add(statement.delimited());
        self.add(PLAIN_SESSION);
        collations.into_iter().for_each(|(_, now)| self.add(alter(now)));
        Ok(())
    }
}

fn mode_text(mode: &SqlMode) -> String {
    match mode {
        SqlMode::Names(names) => format!("'{}'", names.iter().map(|name| name.as_str()).collect::<Vec<_>>().join(",")),
        SqlMode::Bits(bits) => bits.to_string(),
    }
}
