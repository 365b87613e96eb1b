//! A whole server as SQL for the `mysql` client: everything but the rows.
//!
//! The client stops at the first error. So the rows come first, and an object that is known to fail is left out by name.

mod accounts;
mod blocks;
mod lexer;
mod places;
mod programs;
mod script;
mod statement;
mod tables;
mod views;

use std::collections::{BTreeMap, BTreeSet};

pub(crate) use places::Places;
pub(crate) use script::{Script, use_database};
pub(crate) use tables::{STREAM_END, around_rows, loader, stream_start};

use crate::catalog::objects::{Accounts, Name, Objects, Routine, User, Wanted};
use crate::catalog::server::is_server_schema;
use crate::support::error::{Error, Result};
use crate::support::text::quoted_name;

/// What the export holds, on which later objects can depend.
pub(crate) struct Contents<'a> {
    pub is_wanted: Wanted<'a>,
    pub databases: BTreeSet<String>,
    /// Views too.
    pub tables: BTreeSet<Name>,
}

impl Contents<'_> {
    /// Whether the export is all that the new server will have of the database.
    fn has_database(&self, name: &str) -> bool {
        self.databases.contains(name) && !is_server_schema(name)
    }

    fn has_table(&self, name: &Name) -> bool {
        // A server with lower_case_table_names keeps a name as it was typed in some places.
        let is_alike = |other: &Name| other.to_string().to_lowercase() == name.to_string().to_lowercase();
        self.tables.contains(name) || self.tables.iter().any(is_alike)
    }
}

/// All that follows the rows.
#[derive(Default)]
pub(crate) struct Restored {
    /// In the order to load them.
    pub scripts: Vec<Script>,
    /// How many there are of each kind of object.
    pub counts: BTreeMap<&'static str, u64>,
    pub losses: Vec<Error>,
    pub notes: Vec<String>,
}

impl Restored {
    pub fn new(objects: &Objects, accounts: Option<&Accounts>, mut contents: Contents<'_>) -> Self {
        let mut restored = Self::default();
        // Routines come before the views that call them.
        let (mut routine_script, mut routines) = (Script::new("routines"), Vec::new());
        for routine in &objects.routines {
            let added = programs::add_routine(&mut routine_script, routine, &objects.databases);
            routines.extend(restored.count(routine.kind(), &routine.name, added).then_some(routine));
        }
        let mut triggers = Script::new("triggers");
        for trigger in &objects.triggers {
            let added = match contents.has_table(&trigger.table) {
                true => programs::add_trigger(&mut triggers, trigger, &objects.databases),
                false => Err(Error::new(format!("its table {} is not in the export", trigger.table))),
            };
            restored.count("trigger", &programs::trigger_name(trigger), added);
        }
        let (views, definers) = views::scripts(objects, &routines, &mut contents, &mut restored);
        // An event can start to run at once, and so comes after all that it may use.
        let mut events = Script::new("events");
        for event in &objects.events {
            restored.count("event", &event.name, programs::add_event(&mut events, event, &objects.databases));
        }
        let mut locks = Script::new("read-only databases");
        for database in objects.databases.iter().filter(|database| database.is_read_only) {
            locks.add(format!("ALTER DATABASE {} READ ONLY = 1;\n", quoted_name(&database.name)));
        }
        let account_script = accounts.map(|all| accounts::script(all, &routines, &contents, &mut restored));
        restored.scripts = vec![routine_script, triggers, views];
        restored.scripts.extend(account_script);
        restored.scripts.extend([definers, events, locks]);
        // Last, because it can lock out the session that loads this.
        restored.scripts.extend(accounts.map(accounts::root_script));
        restored.scripts.retain(|script| !script.text.is_empty());
        restored.add_notes(objects, &routines, accounts.is_some());
        restored
    }

    /// Counts an object, or names it as lost. Returns whether it is in the export.
    fn count(&mut self, kind: &'static str, name: &Name, added: Result<()>) -> bool {
        match &added {
            Ok(()) => *self.counts.entry(kind).or_default() += 1,
            Err(error) => self.losses.push(name.left_out(kind, error.clone())),
        }
        added.is_ok()
    }

    fn add_notes(&mut self, objects: &Objects, routines: &[&Routine], has_accounts: bool) {
        let recoded: BTreeSet<&Name> = self.scripts.iter().flat_map(|script| &script.recoded).collect();
        self.notes.extend(
            recoded.iter().map(|name| format!("the text of {name} is written in utf8mb4, not its own character set")),
        );
        let may_change_data = |routine: &Routine| matches!(routine.data_access, "CONTAINS SQL" | "MODIFIES SQL DATA");
        if routines
            .iter()
            .any(|routine| routine.returns.is_some() && !routine.is_deterministic && may_change_data(routine))
        {
            self.notes.push(
                "a server with a binary log needs log_bin_trust_function_creators = 1 to load the functions".into(),
            );
        }
        let of_views = objects.views.iter().filter(|view| view.runs_as_definer).map(|view| &view.definer);
        let of_routines = routines.iter().filter(|routine| routine.runs_as_definer).map(|routine| &routine.definer);
        let definers = of_views.chain(of_routines).chain(objects.events.iter().map(|event| &event.definer));
        let definers: BTreeSet<String> = definers.filter(|user| !user.is_root()).map(User::to_string).collect();
        if !has_accounts && !definers.is_empty() {
            let definers = Vec::from_iter(definers).join(", ");
            self.notes.push(format!(
                "some objects run as {definers}: make those accounts before the load, or add --accounts"
            ));
        }
    }
}
