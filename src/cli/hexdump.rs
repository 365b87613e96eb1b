use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::Context;
use super::dump_index::entries_of;
use crate::catalog::dictionary::sdi;
use crate::catalog::open::Files;
use crate::format::page::{Page, types};
use crate::format::record::Records;
use crate::jobs::indexes;
use crate::output::{self, Format, Part, labelled_parts, page_parts};
use crate::storage::btree::{BTree, Location, Step};
use crate::storage::tablespace::{PageBuf, Tablespace};
use crate::support::error::{Error, Result};

/// Show a page's bytes, coloured by field, with each record's version in the margin
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect hexdump member.ibd
  ibdinspect hexdump member.ibd --page 3")]
pub(super) struct Args {
    /// A tablespace
    file: PathBuf,
    /// The page to show [default: the table's first leaf]
    #[arg(long, value_name = "N")]
    page: Option<u32>,
    /// Show the first leaf of this secondary index
    #[arg(long, value_name = "NAME", conflicts_with = "page")]
    index: Option<String>,
}

/// A page that the user named, with its damage reported.
pub(super) fn named_page<'a>(space: &'a Tablespace, number: u32, context: &Context<'_>) -> Result<PageBuf<'a>> {
    if number >= space.page_count() {
        let error = Error::new(format!("there is no page {number}")).in_file(&space.path);
        return Err(error.hint(format!("Choose from 0 to {}", space.page_count().saturating_sub(1))));
    }
    let buffer = space.read(number);
    if let Some(finding) = buffer.integrity.finding(number).filter(|_| space.is_free(number) != Some(true)) {
        context.console.warn(&finding.error.in_file(&space.path));
    }
    Ok(buffer)
}

/// Says which file of a data directory is shown, and whether recovery has changed the page.
pub(super) fn tell_of_state(files: &Files<'_>, number: u32, context: &Context<'_>) {
    let (space, console) = (&files.spaces[0], context.console);
    if files.spaces.len() > 1 {
        console.note(format!("this is the table's first file, {}; name another to see it", space.path.display()));
    }
    console.note(match () {
        _ if context.options.as_stored || !files.is_in_data_directory => {
            format!("page {number} is shown as stored, with no recovery")
        }
        _ if space.is_rebuilt(number) => {
            format!("page {number} is shown as recovered; --as-stored shows the file's own")
        }
        _ => format!("page {number} is shown as stored, and recovery leaves it so"),
    });
}

fn first_leaf(tree: &BTree) -> Option<u32> {
    tree.steps()
        .find_map(|step| if let Step::Leaf(leaf) = step { Some(leaf.number) } else { None })
        .or(tree.location.root)
}

/// The trees whose records can be labelled. The bytes are worth showing even with none.
fn trees(files: &Files<'_>, space: &Arc<Tablespace>, args: &Args, context: &Context<'_>) -> Result<Vec<BTree>> {
    let definitions =
        if args.page.is_some() { files.all_definitions() } else { files.definition().map(|only| vec![only]) };
    let opened = definitions.and_then(|all| all.iter().map(|one| files.open_table(one)).collect::<Result<Vec<_>>>());
    match opened {
        Ok(tables) => Ok(tables.into_iter().flat_map(|table| table.trees).collect()),
        Err(error) if context.options.dict.is_some() || context.options.table.is_some() || space.is_shared() => {
            Err(error)
        }
        Err(error) => {
            context.console.note(format!("records are not labelled: {error}"));
            Ok(Vec::new())
        }
    }
}

/// The tree of a page that is none of the tables' own: the SDI, or a secondary index.
fn other_tree(
    page: Page<'_>,
    space: &Arc<Tablespace>,
    tables: &[BTree],
    context: &Context<'_>,
) -> Result<Option<BTree>> {
    if page.page_type() == types::SDI {
        return Ok(sdi::tree(space));
    }
    for table in tables.iter().filter(|table| page.page_type() == types::INDEX && Arc::ptr_eq(&table.space, space)) {
        if let Some(index) =
            indexes::locate(table, context.threads)?.found.into_iter().find(|index| index.tree.owns(page))
        {
            let rival = index.rival.map_or(String::new(), |rival| format!(" or `{rival}`"));
            context.console.note(format!("the page is of index `{}`{rival}", index.entries.name));
            return Ok(Some(index.tree));
        }
    }
    Ok(None)
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let (inputs, console) = (std::slice::from_ref(&args.file), context.console);
    let files = context.sources(inputs).chosen()?;
    let space = &files.spaces[0];
    let mut trees = match &args.index {
        Some(name) => entries_of(files.open_table(&files.definition()?)?, name, context)?.trees,
        None => trees(&files, space, args, context)?,
    };
    trees.retain(|tree| Arc::ptr_eq(&tree.space, space));
    console.report(&mut files.damage());
    let number = args.page.or_else(|| first_leaf(trees.first()?)).or_else(|| Location::first(space)?.root).unwrap_or(0);
    let buffer = named_page(space, number, context)?;
    let page = buffer.page();
    if !trees.iter().any(|tree| tree.owns(page)) {
        trees.extend(other_tree(page, space, &trees, context)?);
    }
    tell_of_state(&files, number, context);

    let (mut records, mut findings, mut labelled) = (Records::default(), Vec::new(), Vec::new());
    if let Some(tree) = trees.iter().find(|tree| tree.owns(page)) {
        records.read(page, &tree.layout, &mut findings);
        records.drop_unverified();
        labelled = labelled_parts(&records.stored(page, &tree.layout).collect::<Vec<_>>());
    }
    findings.into_iter().for_each(|finding| console.warn(&finding.error.in_file(&space.path)));
    if page.0 != space.in_file(number).0 && !space.is_rebuilt(number) && buffer.integrity.is_sound() {
        console.note("this is the page once decrypted or inflated, not the bytes in the file");
    }
    let base = space.shown_offset(number);
    context.with_output(inputs, |output| {
        if context.format == Format::Table {
            return output::hexdump(page, base, &labelled, output);
        }
        let headers = (String::new(), page_parts(page, space.size));
        context.report(&["page", "offset", "record", "field", "bytes", "value"], output, |report| {
            for (label, parts) in std::iter::once(&headers).chain(&labelled) {
                for Part { range, name, value, .. } in parts.iter().filter(|part| !part.range.is_empty()) {
                    let bytes = format!("0x{}", hex::encode(page.0.get(range.clone()).unwrap_or_default()));
                    let label = Some(label).filter(|label| !label.is_empty());
                    report.row([
                        json!(number),
                        json!(base + range.start as u64),
                        json!(label),
                        json!(name),
                        json!(bytes),
                        json!(value),
                    ])?;
                }
            }
            Ok(())
        })
    })?;
    context.warn_if_changed(space.check_unchanged());
    Ok(())
}
