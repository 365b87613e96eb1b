use std::collections::BTreeSet;
use std::ops::Range;
use std::path::PathBuf;
use std::sync::Arc;

use super::context::Context;
use super::row_options::page_range;
use crate::catalog::dictionary::file_name;
use crate::catalog::open::{Files, OpenTable};
use crate::jobs::atlas::{self, Atlas};
use crate::output::html::{Choices, write_report};
use crate::storage::tablespace::Tablespace;
use crate::support::error::{Error, Result};
use crate::support::finding::{Finding, Kind};
use crate::support::text::counted;

const MOST_NAMED_PAGES: usize = 256;

/// Write a web page that shows a tablespace: its map, trees, findings and bytes
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect report member.ibd -o report.html
  ibdinspect report orders.ibd --pages 4,100..110 --no-data -o bug.html")]
pub(super) struct Args {
    /// A tablespace, or a data directory with --table
    file: PathBuf,
    /// Include the bytes of these pages too: numbers, and ranges from A up to, but without, B
    #[arg(long, value_name = "N,A..B", value_delimiter = ',', value_parser = page_or_range)]
    pages: Vec<Range<u32>>,
    /// Leave out every user value, so that the report can be shared
    #[arg(long)]
    no_data: bool,
    /// Also compare each secondary index with its table, as `check --indexes` does
    #[arg(long)]
    indexes: bool,
}

fn page_or_range(text: &str) -> Result<Range<u32>, String> {
    text.parse::<u32>().map_or_else(|_| page_range(text), |page| Ok(page..page.saturating_add(1)))
}

fn named_pages(ranges: &[Range<u32>], space: &Tablespace) -> Result<BTreeSet<u32>> {
    let count = space.page_count();
    if let Some(range) = ranges.iter().find(|range| range.start >= count) {
        let error = Error::new(format!("there is no page {}", range.start)).in_file(&space.path);
        return Err(error.hint(format!("Choose from 0 to {}", count.saturating_sub(1))));
    }
    let of_range = |range: &Range<u32>| (range.start..range.end.min(count)).take(MOST_NAMED_PAGES + 1);
    let pages: BTreeSet<u32> = ranges.iter().flat_map(of_range).collect();
    if pages.len() > MOST_NAMED_PAGES {
        let error = Error::new(format!("--pages takes at most {MOST_NAMED_PAGES} pages"));
        return Err(error.hint("`ibdinspect hexdump --page N` shows any other"));
    }
    Ok(pages)
}

/// The tables in the first of the files. The pages are worth showing even with none.
fn tables(files: &Files<'_>, findings: &mut Vec<Finding>, context: &Context<'_>) -> Result<Vec<OpenTable>> {
    let is_asked_for = context.options.dict.is_some() || context.options.table.is_some();
    let definitions = match files.all_definitions() {
        Err(error) if !is_asked_for => {
            context.console.note(format!("records are not labelled: {error}"));
            Vec::new()
        }
        definitions => definitions?,
    };
    let mut tables = Vec::new();
    for definition in definitions.iter().filter(|found| !found.table.is_fulltext_part()) {
        match files.open_table(definition) {
            Ok(mut table) => {
                table.trees.retain(|tree| Arc::ptr_eq(&tree.space, &files.spaces[0]));
                findings.append(&mut table.findings);
                tables.push(context.announce(table));
            }
            Err(error) if is_asked_for => return Err(error),
            Err(error) => findings.push(Kind::Dictionary.with(error)),
        }
    }
    Ok(tables)
}

/// What the reader of the report should know. None of it comes from the file.
fn notes(files: &Files<'_>, tables: &[OpenTable], context: &Context<'_>) -> Vec<String> {
    let notes = [
        tables.is_empty().then(|| "No table's definition was found, so records are not labelled.".to_owned()),
        (files.spaces.len() > 1).then(|| format!("This is the first of the table's {} files.", files.spaces.len())),
        (files.is_in_data_directory && !context.options.as_stored)
            .then(|| "Pages are shown as crash recovery leaves them.".to_owned()),
    ];
    notes.into_iter().flatten().collect()
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    if context.has_format {
        return Err(Error::new("`report` writes only HTML").hint("Leave out --format"));
    }
    let (inputs, console) = (std::slice::from_ref(&args.file), context.console);
    let files = context.sources(inputs).chosen()?;
    let (space, mut findings) = (&files.spaces[0], files.damage());
    let pages = named_pages(&args.pages, space)?;
    let tables = tables(&files, &mut findings, context)?;
    context.with_output(inputs, |output| {
        if output.width.is_some() {
            return Err(Error::new("a report is a web page").hint("Add -o report.html"));
        }
        console.start_progress(&file_name::table(&space.path), atlas::PASSES * space.page_total());
        let atlas = Atlas::new(space, &tables, findings, args.indexes, context.threads, &|done| console.advance(done))?;
        console.end_progress();
        if atlas.finding_count > 0 {
            let error = Error::new(format!("the report has {}", counted(atlas.finding_count, "finding")));
            console.warn(&error.in_file(&space.path));
        }
        let notes = notes(&files, &tables, context);
        write_report(&atlas, &Choices { pages: &pages, with_data: !args.no_data, notes: &notes }, output)
    })?;
    context.warn_if_changed(space.check_unchanged());
    Ok(())
}
