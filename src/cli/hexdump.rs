use std::path::PathBuf;
use std::sync::Arc;

use serde_json::json;

use super::Context;
use crate::catalog::dictionary::sdi;
use crate::catalog::open::Files;
use crate::format::page::types;
use crate::format::record::Records;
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

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let (inputs, console) = (std::slice::from_ref(&args.file), context.console);
    let files = context.sources(inputs).chosen()?;
    let space = &files.spaces[0];
    let mut trees = trees(&files, space, args, context)?;
    console.report(&mut files.damage());
    let number = args.page.or_else(|| first_leaf(trees.first()?)).or_else(|| Location::first(space)?.root).unwrap_or(0);
    let buffer = named_page(space, number, context)?;
    let page = buffer.page();
    trees.extend((page.page_type() == types::SDI).then(|| sdi::tree(space)).flatten());

    let (mut records, mut findings, mut labelled) = (Records::default(), Vec::new(), Vec::new());
    if let Some(tree) = trees.iter().find(|tree| tree.owns(page)) {
        records.read(page, &tree.layout, &mut findings);
        records.drop_unverified();
        labelled = labelled_parts(&records.iter(page, &tree.layout).collect::<Vec<_>>());
    }
    findings.into_iter().for_each(|finding| console.warn(&finding.error.in_file(&space.path)));
    if page.0 != space.stored(number).0 && buffer.integrity.is_sound() {
        console.note("this is the page once decrypted or inflated, not the bytes in the file");
    }
    let base = space.shown_offset(number);
    context.with_output(inputs, |output| {
        if context.format == Format::Table {
            return output::hexdump(page, base, &labelled, output);
        }
        let headers = (String::new(), page_parts(page, !space.size.zip));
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
