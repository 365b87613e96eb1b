//! The clustered index of one part of a table: where it is, and whether the definition fits it.

use super::fit::{self, Fitted};
use super::parts::{Part, partitions};
use crate::catalog::dictionary::{Definition, Options};
use crate::format::page::types;
use crate::model::schema::RowFormat;
use crate::storage::btree::{BTree, Location, census};
use crate::support::error::{Error, Result};

/// How many candidates a message lists.
const LISTED_ROOTS: usize = 40;

/// One partition's records can settle what the definition leaves open, and that then holds for the others too.
pub(super) fn open_all(parts: &[Part<'_>], definition: &Definition, options: &Options) -> Result<Vec<Fitted>> {
    let each = |definition: &Definition| -> Result<Vec<Fitted>> {
        parts
            .iter()
            .map(|part| open(part, definition, options).map_err(|error| error.in_file(&part.space.path)))
            .collect()
    };
    let mut first_try = each(definition)?;
    let Some(settling) = first_try.iter_mut().filter(|_| parts.len() > 1).find(|fitted| fitted.settled.is_some())
    else {
        return Ok(first_try);
    };
    let mut all = each(settling.settled.as_ref().unwrap_or(definition))?;
    all[0].note = settling.note.take();
    Ok(all)
}

fn open(part: &Part<'_>, definition: &Definition, options: &Options) -> Result<Fitted> {
    let table = &definition.table;
    let partition = part.partition.and_then(|at| partitions(table).get(at));
    let instant_cols = partition.map_or(table.instant_cols, |partition| partition.instant_cols);
    let locations = locations(part, definition, options)?;
    if let (true, [location]) = (part.is_vouched_for, &locations[..]) {
        let layout = location.layout(part.space, table.clone(), instant_cols)?;
        return Ok(Fitted::untested(BTree::new(part.space.clone(), *location, layout)));
    }
    let (mut fitting, mut first_misfit) = (Vec::new(), None);
    for location in locations {
        match fit::fitted(part.space, location, definition, instant_cols, options.trust_dict) {
            Ok(fitted) => fitting.push(fitted),
            Err(error) => _ = first_misfit.get_or_insert(error),
        }
    }
    // An empty index fits every definition, and may well be the table. Only where all are empty is the answer sure.
    if fitting.len() > 1 && fitting.iter().any(|fitted| fitted.tree.has_records()) {
        return Err(several_fit(&fitting));
    }
    fitting.into_iter().next().ok_or_else(|| first_misfit.unwrap_or_else(|| Error::new("it holds no index")))
}

fn several_fit(fitting: &[Fitted]) -> Error {
    let describe = |fitted: &Fitted| {
        let content = if fitted.tree.has_records() { "" } else { " (empty)" };
        Some(format!("{}{content}", fitted.tree.location.root?))
    };
    let roots: Vec<String> = fitting.iter().filter_map(describe).take(LISTED_ROOTS).collect();
    Error::new(format!("the definition fits several indexes; the roots are pages {}", roots.join(", ")))
        .hint("Pick one with --root PAGE, or give the whole data directory, whose dictionary tells")
}

/// Where the clustered index may be. There are several answers only in a shared file with no dictionary.
fn locations(part: &Part<'_>, definition: &Definition, options: &Options) -> Result<Vec<Location>> {
    let space = part.space;
    if let Some(root) = options.root {
        let location = Location::at_root(space, root, types::INDEX);
        return Ok(vec![location.ok_or_else(|| Error::new("it is not the root of an index").at_page(root))?]);
    }
    if part.tree.is_none() && space.is_shared() {
        return Ok(census(space, types::INDEX).into_values().collect());
    }
    let named = part.tree.and_then(|tree| Location::named(space, tree));
    let first = || (!space.is_shared()).then(|| Location::first(space)).flatten();
    let lost = || Location::lost(space, part.tree, definition.table.row_format != Some(RowFormat::Redundant));
    Ok(vec![named.or_else(first).unwrap_or_else(lost)])
}
