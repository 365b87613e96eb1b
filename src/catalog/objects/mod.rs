//! What a server holds beside its tables: databases, general tablespaces, views, stored programs and accounts.
//!
//! From 8.0 they are rows of the dictionary in `mysql.ibd`. Before, and in MariaDB, views and triggers are text files
//! in each database's folder, and the rest are rows of MyISAM or Aria tables in the `mysql` database.

mod accounts;
mod aria;
mod counter;
mod dictionary;
mod folders;
mod grants;
mod kinds;
mod myisam;
mod programs;
mod system_row;
mod system_tables;
mod text_file;

pub(crate) use accounts::{Account, Accounts, Expiry, Tls};
pub(crate) use counter::count_from_rows;
pub(crate) use grants::{Grant, Level};
pub(crate) use kinds::*;

use std::path::PathBuf;

use super::server::Server;
use crate::support::error::Error;
use system_tables::SystemTables;

/// The objects of the chosen databases.
#[derive(Default)]
pub(crate) struct Objects {
    pub databases: Vec<Database>,
    pub tablespaces: Vec<GeneralTablespace>,
    pub views: Vec<View>,
    pub routines: Vec<Routine>,
    /// Those of one table, time and event are in the order in which they run.
    pub triggers: Vec<Trigger>,
    pub events: Vec<Event>,
    /// What could not be read, each with its name where that is known.
    pub faults: Vec<Error>,
    pub notes: Vec<String>,
}

/// Whether the user wants a database's objects.
pub(crate) type Wanted<'a> = &'a dyn Fn(&str) -> bool;

impl Objects {
    /// `paths` are searched for views and triggers where they hold no data directory.
    pub fn read(servers: &[Server<'_>], paths: &[PathBuf], is_wanted: Wanted<'_>) -> Self {
        let mut objects = Self::default();
        match servers {
            [] => {
                let folders = paths.iter().filter(|path| path.is_dir());
                folders.for_each(|folder| folders::read_databases(folder, is_wanted, &mut objects));
                objects
                    .notes
                    .push("with no ibdata1 or mysql.ibd, what only a server's dictionary holds is not exported".into());
            }
            [server] if server.is_modern() => dictionary::read(SystemTables(server), is_wanted, &mut objects),
            [server] if server.spaces.version() >= 80000 && !server.is_mariadb() => {
                let error = Error::new("any views, triggers, routines and events are lost with the dictionary");
                objects.faults.push(error.in_file(server.path()));
            }
            [server] => {
                folders::read_databases(server.path(), is_wanted, &mut objects);
                folders::read_server(SystemTables(server), is_wanted, &mut objects);
            }
            _ => {
                let error = Error::new("the views, triggers, routines and events of several servers are left out");
                objects.faults.push(error.hint("Give one data directory at a time"));
            }
        }
        objects.databases.sort_by(|a, b| a.name.cmp(&b.name));
        objects.views.sort_by(|a, b| a.name.cmp(&b.name));
        objects.routines.sort_by(|a, b| a.name.cmp(&b.name));
        objects.events.sort_by(|a, b| a.name.cmp(&b.name));
        objects
    }
}

/// Keeps an object that could be read, or else says which one could not.
fn keep<T>(read: Result<T, Error>, (kind, name): (&str, &Name), list: &mut Vec<T>, faults: &mut Vec<Error>) {
    match read {
        Ok(object) => list.push(object),
        Err(error) => faults.push(name.left_out(kind, error)),
    }
}
