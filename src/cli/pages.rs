use std::collections::BTreeMap;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use anstyle::Style;
use serde_json::json;

use super::Context;
use super::hexdump::named_page;
use crate::catalog::server::directory;
use crate::format::page::types;
use crate::jobs::inventory::{self, PageFacts};
use crate::output::{DIM, ERROR, Format, Output, PALETTE, Report, page_parts};
use crate::storage::tablespace::{Integrity, MappedFile, Tablespace, identify};
use crate::support::error::Result;

/// Show what is on each page of a file
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect pages member.ibd
  ibdinspect pages member.ibd --summary
  ibdinspect pages member.ibd --page 4")]
pub(super) struct Args {
    /// A tablespace, or a data directory with --table
    file: PathBuf,
    /// Give the totals by type and index, with a map of the file
    #[arg(long, conflicts_with = "page")]
    summary: bool,
    /// Take this page's headers apart
    #[arg(long, value_name = "N")]
    page: Option<u32>,
}

const AS_STORED: &str = "the pages are shown as stored, with no recovery";
const MAP_WIDTH: usize = 64;
/// A larger file has several pages to a mark.
const MAP_MARKS: u32 = 16 * MAP_WIDTH as u32;

struct Inventory<'a> {
    space: &'a Tablespace,
    names: BTreeMap<u64, String>,
    context: &'a Context<'a>,
}

fn type_name(page: &PageFacts) -> String {
    types::name(page.page_type).map_or_else(|| page.page_type.to_string(), String::from)
}

fn checksum_name(integrity: Integrity) -> &'static str {
    match integrity {
        Integrity::Sound(algorithm) => algorithm.name(),
        Integrity::Blank => "empty",
        Integrity::Torn => "torn",
        Integrity::Missing => "cut",
        Integrity::Misplaced(_) | Integrity::Foreign(_) => "misplaced",
        Integrity::BadChecksum | Integrity::BadCompression | Integrity::Locked | Integrity::Unrecovered => "bad",
    }
}

/// The pages of one type and index.
#[derive(Default)]
struct Total {
    pages: u64,
    /// Of the leaves.
    records: u64,
    fill: u64,
}

impl Inventory<'_> {
    fn index_name(&self, page: &PageFacts) -> Option<String> {
        let id = page.index.as_ref()?.id;
        Some(if page.page_type == types::SDI {
            "SDI".into()
        } else {
            self.names.get(&id).cloned().unwrap_or(format!("#{id}"))
        })
    }

    fn each_page(&self, mut visit: impl FnMut(PageFacts) -> Result<()> + Send) -> Result<()> {
        let (console, mut damaged) = (self.context.console, 0);
        inventory::each_page(self.space, self.context.threads, |page| {
            damaged += u64::from(page.is_damaged());
            console.advance(1);
            visit(page)
        })?;
        console.end_progress();
        if damaged > 0 {
            let error =
                crate::support::error::Error::new(format!("damaged pages: {damaged}")).in_file(&self.space.path);
            console.warn(&error.hint("`ibdinspect check` says what is wrong with each"));
        }
        Ok(())
    }

    fn list(&self, output: &mut Output) -> Result<()> {
        let keys = ["page", "type", "index", "level", "records", "fill", "lsn", "checksum", "free"];
        let mut report = Report::new(&keys, self.context.format, self.context.verbatim, output)?.streamed();
        let is_screen = self.context.format == Format::Table;
        self.each_page(|page| {
            let index = page.index.as_ref();
            let fill = index.map(|index| if is_screen { json!(format!("{}%", index.fill)) } else { json!(index.fill) });
            let free = if is_screen {
                json!(page.is_free.map_or("?", |free| if free { "free" } else { "" }))
            } else {
                json!(page.is_free)
            };
            let (level, records) = (index.map(|index| index.level), index.map(|index| index.records));
            let (kind, name, checksum) = (type_name(&page), self.index_name(&page), checksum_name(page.integrity));
            report.row([
                json!(page.number),
                json!(kind),
                json!(name),
                json!(level),
                json!(records),
                json!(fill),
                json!(page.lsn),
                json!(checksum),
                free,
            ])
        })?;
        report.finish(self.context.console)
    }

    fn summary(&self, output: &mut Output) -> Result<()> {
        let per_mark = self.space.page_count().div_ceil(MAP_MARKS).max(1);
        let mut groups: BTreeMap<(String, Option<String>), (usize, Total)> = BTreeMap::new();
        // For each mark, how many of its pages each group has.
        let mut marks: Vec<BTreeMap<usize, u32>> =
            vec![BTreeMap::new(); self.space.page_count().div_ceil(per_mark) as usize];
        self.each_page(|page| {
            let (key, index) = match () {
                _ if page.is_damaged() => (("damaged".into(), None), None),
                _ if page.is_free == Some(true) => (("free".into(), None), None),
                _ => ((type_name(&page), self.index_name(&page)), page.index.as_ref()),
            };
            let next = groups.len();
            let (group, total) = groups.entry(key).or_insert((next, Total::default()));
            total.pages += 1;
            total.records += index.filter(|index| index.level == 0).map_or(0, |index| index.records as u64);
            total.fill += index.map_or(0, |index| index.fill as u64);
            // One damaged page claims its mark.
            *marks[(page.number / per_mark) as usize].entry(*group).or_default() +=
                if page.is_damaged() { per_mark } else { 1 };
            Ok(())
        })?;
        let mut groups: Vec<_> = groups.into_iter().collect();
        groups.sort_by_key(|(_, (group, _))| *group);
        let symbol = |group: usize| match groups[group].0.0.as_str() {
            "damaged" => ('!', ERROR),
            "free" => ('.', DIM),
            _ => (('a'..='z').chain('A'..='Z').nth(group).unwrap_or('+'), PALETTE[group % PALETTE.len()]),
        };
        let is_screen = self.context.format == Format::Table;
        let keys = ["mark", "type", "index", "pages", "bytes", "records", "fill"];
        self.context.report(&keys[usize::from(!is_screen)..], output, |report| {
            groups.iter().try_for_each(|((kind, index), (group, total))| {
                let (records, fill) =
                    (index.as_ref().map(|_| total.records), index.as_ref().map(|_| total.fill / total.pages));
                let fill = fill.map(|fill| if is_screen { json!(format!("{fill}%")) } else { json!(fill) });
                let bytes = total.pages * self.space.size.physical as u64;
                let values = [
                    json!(symbol(*group).0),
                    json!(kind),
                    json!(index),
                    json!(total.pages),
                    json!(bytes),
                    json!(records),
                    json!(fill),
                ];
                report.row(values.into_iter().skip(usize::from(!is_screen)))
            })
        })?;
        if !is_screen {
            return Ok(());
        }
        output.end_line()?;
        output.line(
            DIM,
            format!("{:>8}  each mark is {}", "page", crate::support::text::counted(per_mark.into(), "page")),
        )?;
        for (line, marks) in marks.chunks(MAP_WIDTH).enumerate() {
            output.text(Style::new(), format!("{:>8}  ", line * MAP_WIDTH * per_mark as usize))?;
            for (group, _) in marks.iter().filter_map(|counts| counts.iter().max_by_key(|(_, count)| **count)) {
                output.text(symbol(*group).1, symbol(*group).0)?;
            }
            output.end_line()?;
        }
        Ok(())
    }

    fn headers(&self, number: u32, output: &mut Output) -> Result<()> {
        let buffer = named_page(self.space, number, self.context)?;
        self.context.report(&["offset", "bytes", "field", "value"], output, |report| {
            page_parts(buffer.page(), self.space.size).into_iter().try_for_each(|part| {
                let bytes = hex::encode(buffer.bytes.get(part.range.clone()).unwrap_or_default());
                let value = part.value.parse::<u64>().map_or(json!(part.value), |number| json!(number));
                report.row([json!(part.range.start), json!(bytes), json!(part.name), value])
            })
        })
    }
}

/// The system space or an undo space, named as a file. Other commands refuse those, as they hold no one table.
fn servers_own(path: &Path, context: &Context<'_>) -> Option<Tablespace> {
    let file = MappedFile::open(path).ok()?;
    identify::by_header(file.bytes()).and(identify::foreign(file.bytes(), ""))?;
    Tablespace::open_any(&[path.to_owned()], context.options.keyring.as_ref()).ok()
}

/// Whether the pages are the file's own, or those that crash recovery makes of them.
fn state(path: &Path, is_through_directory: bool, context: &Context<'_>) -> String {
    match directory::around(path) {
        _ if context.options.as_stored => AS_STORED.into(),
        _ if is_through_directory => "the pages are shown as recovered; --as-stored shows the file's own".into(),
        Some(around) => format!("{AS_STORED}; name {} with --table to see them recovered", around.display()),
        None => AS_STORED.into(),
    }
}

/// The space that the user means, and the names of its indexes.
fn chosen(path: &PathBuf, context: &Context<'_>) -> Result<(Arc<Tablespace>, BTreeMap<u64, String>)> {
    if let Some(space) = servers_own(path, context) {
        context.console.note(AS_STORED);
        context
            .console
            .report(&mut space.damage().into_iter().map(|found| found.map(|error| error.in_file(path))).collect());
        return Ok((space.into(), BTreeMap::new()));
    }
    let files = context.sources(std::slice::from_ref(path)).chosen()?;
    let space = files.spaces[0].clone();
    if files.spaces.len() > 1 {
        context.console.note(format!("these are the pages of {}, the first partition's file", space.path.display()));
    }
    context.console.note(state(path, files.is_in_data_directory, context));
    context.console.report(&mut files.damage());
    // Without a definition, an index goes by its id.
    let definitions = files
        .all_definitions()
        .or_else(|error| if context.options.dict.is_some() { Err(error) } else { Ok(Vec::new()) })?;
    let names = definitions.iter().flat_map(|found| inventory::index_names(&found.table, &space)).collect();
    Ok((space, names))
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    let (space, names) = chosen(&args.file, context)?;
    let (space, inputs) = (&*space, std::slice::from_ref(&args.file));
    let inventory = Inventory { space, names, context };
    context.with_output(inputs, |output| {
        if args.summary || output.width.is_none() {
            context.console.start_progress("pages", space.page_total());
        }
        match args.page {
            Some(number) => inventory.headers(number, output),
            None if args.summary => inventory.summary(output),
            None => inventory.list(output),
        }
    })?;
    context.warn_if_changed(space.check_unchanged());
    Ok(())
}
