//! CREATE VIEW, in an order in which each finds what it reads.

use std::collections::{BTreeMap, BTreeSet};

use super::lexer::{Kind, Lexer, Token};
use super::programs::{definer, security};
use super::script::Script;
use super::statement::Piece;
use super::{Contents, Restored};
use crate::catalog::objects::{Name, Objects, Routine, View};
use crate::support::error::{Error, Result, bail};
use crate::support::text::quoted_name;

/// What a view's query names.
#[derive(Default)]
struct Needs {
    /// Tables and views. After a FROM that is part of a function, such as TRIM, it may be an alias and a column.
    sources: BTreeSet<Name>,
    functions: BTreeSet<Name>,
}

impl Needs {
    /// The server prints each table as `database`.`table`, and a stored function in backquotes.
    fn of(view: &View) -> Self {
        let charset = view.session.client;
        let tokens = Lexer { mode: &view.session.sql_mode, charset }.tokens(&view.query).unwrap_or_default();
        let (mut needs, mut expects_source) = (Self::default(), false);
        let is_name = |token: &Token<'_>| token.kind == Kind::Name;
        let mut rest = &tokens[..];
        while let [first, ..] = rest {
            let dots = rest[1..].chunks_exact(2).take_while(|pair| pair[0].is(".") && is_name(&pair[1])).count();
            let chain;
            (chain, rest) = rest.split_at(1 + 2 * dots);
            let name = match chain {
                [own] if is_name(own) => Some(Name::new(&view.name.schema, &own.name(charset))),
                [schema, _, own] => Some(Name::new(&schema.name(charset), &own.name(charset))),
                _ => None,
            };
            match name {
                Some(name) if rest.first().is_some_and(|next| next.is("(")) => drop(needs.functions.insert(name)),
                Some(name) if expects_source && dots == 1 => drop(needs.sources.insert(name)),
                _ => {}
            }
            expects_source = ["from", "join", "straight_join"].iter().any(|word| first.is(word))
                || (expects_source && first.is("("));
        }
        needs
    }
}

struct Planned<'a> {
    view: &'a View,
    needs: Needs,
}

/// Each view after those that it reads. One that reads another database's table, which the server may lack, comes as
/// late as it can, because the client stops at an error.
fn in_order<'a>(objects: &'a Objects, contents: &Contents<'_>) -> Vec<Planned<'a>> {
    let mut waiting: Vec<Planned<'_>> =
        objects.views.iter().map(|view| Planned { view, needs: Needs::of(view) }).collect();
    let is_doubtful =
        |planned: &Planned<'_>| planned.needs.sources.iter().any(|name| !contents.has_database(&name.schema));
    let mut ordered = Vec::new();
    while !waiting.is_empty() {
        let names: BTreeSet<&Name> = waiting.iter().map(|planned| &planned.view.name).collect();
        // Views that wait for each other go last; no server makes them.
        let rank = |planned: &Planned<'_>| {
            let waits = planned.needs.sources.iter().any(|name| names.contains(name));
            (waits, !waits && is_doubtful(planned))
        };
        let first = waiting.iter().map(rank).min();
        let (ready, later): (Vec<_>, _) = waiting.into_iter().partition(|planned| Some(rank(planned)) == first);
        ordered.extend(ready);
        waiting = later;
    }
    ordered
}

fn check_needs(planned: &Planned<'_>, contents: &Contents<'_>, functions: &BTreeMap<String, &Routine>) -> Result<()> {
    let is_lacking = |name: &&Name| contents.has_database(&name.schema) && !contents.has_table(name);
    if let Some(name) = planned.needs.sources.iter().find(is_lacking) {
        bail!("it reads {name}, which is not in the export");
    }
    let is_lacking = |name: &&Name| contents.has_database(&name.schema) && !functions.contains_key(&key(name));
    if let Some(name) = planned.needs.functions.iter().find(|name| is_lacking(name) && !defines(planned.view, name)) {
        bail!("it calls {name}, which is not in the export");
    }
    if planned.view.is_broken {
        bail!("the server has marked it as invalid: something that it reads was dropped or changed");
    }
    Ok(())
}

/// A name before a bracket can also be that of a derived or common table, before its columns.
fn defines(view: &View, name: &Name) -> bool {
    let query = view.session.client.to_utf8(&view.query);
    query.contains(&format!("{} (", quoted_name(&name.own)))
}

/// A routine's name has no letter case.
fn key(name: &Name) -> String {
    name.to_string().to_lowercase()
}

fn add_view(script: &mut Script, view: &View, verb: &str, runs_as_definer: bool) -> Result<()> {
    let columns: Vec<String> = view.columns.iter().map(|name| quoted_name(name)).collect();
    let columns = if columns.is_empty() { String::new() } else { format!(" ({})", columns.join(", ")) };
    let (definer, security, name) = (definer(&view.definer), security(runs_as_definer), quoted_name(&view.name.own));
    let start = format!("{verb} ALGORITHM={} {definer} {security} VIEW {name}{columns} AS ", view.algorithm);
    let end = view.check_option.map_or(String::new(), |option| format!(" WITH {option} CHECK OPTION"));
    script.add_object(
        (&view.name, &view.session),
        "",
        &[Piece::Words(start), Piece::Query(&view.query), Piece::Words(end)],
        &[],
    )
}

/// The server makes no view over a view or function whose definer is missing or lacks privileges. So those run as their
/// invoker until the second script, which follows the accounts.
pub(super) fn scripts(
    objects: &Objects,
    routines: &[&Routine],
    contents: &mut Contents<'_>,
    restored: &mut Restored,
) -> (Script, Script) {
    let functions = routines.iter().filter(|routine| routine.returns.is_some());
    let functions: BTreeMap<String, &Routine> = functions.map(|function| (key(&function.name), *function)).collect();
    let ordered = in_order(objects, contents);
    let read: BTreeSet<&Name> = ordered.iter().flat_map(|planned| &planned.needs.sources).collect();
    let called: BTreeSet<String> = ordered.iter().flat_map(|planned| &planned.needs.functions).map(key).collect();
    let called = called.iter().filter_map(|name| functions.get(name));
    let lent: Vec<_> = called.filter(|function| function.runs_as_definer && !function.definer.is_root()).collect();

    let (mut script, mut unfinished) = (Script::new("views"), Vec::new());
    lent.iter().for_each(|function| script.add(format!("ALTER FUNCTION {} {};\n", function.name, security(false))));
    for planned in &ordered {
        let view = planned.view;
        let waits = view.runs_as_definer && !view.definer.is_root() && read.contains(&view.name);
        let added = check_needs(planned, contents, &functions)
            .and_then(|()| add_view(&mut script, view, "CREATE", view.runs_as_definer && !waits));
        if restored.count("view", &view.name, added) {
            contents.tables.insert(view.name.clone());
            unfinished.extend(waits.then_some(view));
        }
    }
    let mut definers = Script::new("view definers");
    for view in unfinished.into_iter().rev() {
        let replaced = add_view(&mut definers, view, "CREATE OR REPLACE", true);
        restored.losses.extend(replaced.err().map(|error: Error| view.name.left_out("the definer of view", error)));
    }
    lent.iter().for_each(|function| definers.add(format!("ALTER FUNCTION {} {};\n", function.name, security(true))));
    (script, definers)
}
