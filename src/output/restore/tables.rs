//! The SQL round the rows: the start and end of the one stream, each table's part, and the file that loads a folder.

use crate::catalog::open::OpenTable;
use crate::output::script::{SQL_SETTINGS, Setting, settings};
use crate::sql::ddl::recreate_table;
use crate::support::printable::printable;

/// A stream that lacks this line was cut short.
pub(crate) const STREAM_END: &str = "\n-- End of the export\n";

pub(crate) fn stream_start() -> String {
    format!("-- A server's databases, read by ibdinspect\n{SQL_SETTINGS}\n")
}

/// What comes before a table's rows in the stream, and after them.
pub(crate) fn around_rows(open: &OpenTable, with_ddl: bool) -> (String, String) {
    let settings = settings(open, with_ddl);
    let all = |part: fn(&Setting) -> &'static str| settings.iter().map(part).collect::<String>();
    let creation = if with_ddl { format!("{};\n", recreate_table(&open.table)) } else { String::new() };
    let heading = format!("\n-- Table {}\n", printable(&open.table.full_name()));
    (heading + &all(|setting| setting.before) + &creation, all(|setting| setting.after))
}

/// The file that loads the others. Each step is a database to use, or none, and a file's name with no odd character.
pub(crate) fn loader(steps: &[(Option<String>, String)]) -> String {
    let mut text = String::from(
        "-- Loads the files beside it, in order. In this folder, run: mysql --commands < load.sql\n\
         -- A client that does not know --commands needs none.\nSET NAMES utf8mb4;\n",
    );
    let mut current = None;
    for (database, file) in steps {
        if let Some(name) = database.as_ref().filter(|name| current.replace(*name) != Some(name)) {
            text += &super::use_database(name);
        }
        text += &format!("SOURCE {file}\n");
    }
    text
}
