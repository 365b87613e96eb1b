use std::path::{Path, PathBuf};
use std::sync::Arc;

use serde_json::json;

use super::dump_folder::{FileNames, make_folder};
use super::dump_request::DumpRequest;
use super::guess::GuessOptions;
use super::row_options::RowOptions;
use super::{Context, deleted_rows};
use crate::catalog::dictionary::Definition;
use crate::catalog::open::{partition_name, partition_of};
use crate::jobs::carve::{self, Carved};
use crate::jobs::rows::Scan;
use crate::output::Output;
use crate::storage::tablespace::{MappedFile, foreign};
use crate::support::error::{Error, Result};
use crate::support::text::counted;

/// Find tables in a raw disk image: the way back from DROP TABLE
#[derive(clap::Args)]
#[command(after_help = "\
Examples:
  ibdinspect carve disk.img
  ibdinspect carve disk.img --table orders --format sql --ddl
  ibdinspect carve /dev/sdb1 -o /mnt/other/rebuilt/")]
pub(super) struct Args {
    /// A disk image or a block device
    image: PathBuf,
    /// Take only the tablespace with this id
    #[arg(long, value_name = "ID")]
    space: Option<u32>,
    /// Print the table's deleted rows, as `recover` does, not its live ones
    #[arg(long)]
    deleted: bool,
    #[command(flatten)]
    rows: RowOptions,
    #[command(flatten)]
    guess: GuessOptions,
}

/// `table`, or `table#p#p0`.
fn table_name(found: &Carved, definition: &Definition) -> String {
    let table = &definition.table;
    let partition = partition_of(table, &found.space).and_then(|at| table.partitioning.as_ref()?.partitions.get(at));
    partition.map_or(table.name.clone(), |partition| format!("{}#p#{}", table.name, partition_name(partition)))
}

fn list(carved: &[Carved], output: &mut Output, context: &Context<'_>) -> Result<()> {
    let keys = ["name", "space_id", "page_size", "pages", "missing_pages", "indexes", "newest_lsn"];
    context.report(&keys, output, |report| {
        for found in carved {
            let named =
                found.tables.iter().map(|table| Some(format!("{}/{}", table.table.schema, table_name(found, table))));
            for name in named.chain(found.tables.is_empty().then_some(None)) {
                let space = &found.space;
                let (pages, missing, indexes) = (space.page_total(), found.missing_pages(), found.index_ids());
                report.row([
                    json!(name),
                    json!(space.id),
                    json!(space.size.physical),
                    json!(pages),
                    json!(missing),
                    json!(indexes),
                    json!(found.newest_lsn),
                ])?;
            }
        }
        Ok(())
    })
}

/// Writes each space as a file, with holes for the pages that were not found.
fn rebuild(carved: &[Carved], folder: &Path, image: &Path, context: &Context<'_>) -> Result<()> {
    make_folder(folder)?;
    let mut names = FileNames::default();
    // Of a table's copies, the newest gets the plain name.
    let mut newest_first: Vec<&Carved> = carved.iter().collect();
    newest_first.sort_by_key(|found| std::cmp::Reverse(found.newest_lsn));
    for found in newest_first {
        let space = &found.space;
        let stem = match &found.tables[..] {
            [only] if !space.is_shared() => table_name(found, only),
            _ => format!("space_{}", space.id),
        };
        let mut output = context.create(&folder.join(names.next(&[&stem], "ibd")), &[image.to_owned()])?;
        let offset = |number: u32| u64::from(number) * space.size.physical as u64;
        for number in space.page_numbers() {
            output.data_at(offset(number), space.stored(number).0)?;
        }
        if let Some(header) = space.header.filter(|header| header.pages > space.page_count()) {
            output.data_at(offset(header.pages) - 1, &[0])?;
        }
        output.finish()?;
    }
    context.console.note(format!("wrote {} to {}", counted(carved.len() as u64, "tablespace"), folder.display()));
    Ok(())
}

pub(super) fn run(args: &Args, context: &Context<'_>) -> Result<()> {
    args.rows.check(context)?;
    let image = Arc::new(MappedFile::open(&args.image)?);
    carve_from(&image, args, context)?;
    context.warn_if_changed(image.check_unchanged());
    Ok(())
}

fn carve_from(image: &Arc<MappedFile>, args: &Args, context: &Context<'_>) -> Result<()> {
    let (console, options, inputs) = (context.console, &context.options, std::slice::from_ref(&args.image));
    console.start_progress("scanning", image.bytes().len() as u64);
    let mut carved =
        carve::carve(&args.image, image, options, context.threads, |findings, done| console.absorb(findings, done))?;
    console.end_progress();
    let found: u64 = carved.iter().map(|found| found.space.byte_count()).sum();
    let passed_over = (image.bytes().len() as u64).saturating_sub(found);
    if found > 0 && passed_over > 0 {
        console.note(format!("passed over {}: other data, empty pages and older copies", counted(passed_over, "byte")));
    }
    carved.retain(|found| args.space.is_none_or(|id| id == found.space.id));
    if carved.is_empty() {
        if let Some(error) = foreign::packed(image.bytes()).filter(|_| args.space.is_none()) {
            return Err(error.in_file(&args.image));
        }
        let what = args.space.map_or("an InnoDB table".into(), |id| format!("space {id}"));
        let error = Error::new(format!("no page of {what} was found")).in_file(&args.image);
        return Err(error.hint("Give the raw image of an unencrypted file system; an SSD's TRIM wipes freed blocks"));
    }
    if args.guess.is_set() {
        let nameless = carved.iter().filter(|found| found.tables.is_empty());
        let spaces: Vec<_> = nameless.map(|found| found.space.clone()).collect();
        let request = DumpRequest { paths: inputs, pages: None, rows: &args.rows };
        return args.guess.carved(&spaces, args.deleted, &request, context);
    }
    let wants_rows = options.table.is_some() || options.dict.is_some();
    let is_folder =
        |path: &&PathBuf| path.is_dir() || !(context.has_format || (wants_rows && path.extension().is_some()));
    if let Some(folder) = context.output_path.as_ref().filter(is_folder) {
        if wants_rows {
            let table = carve::open_table(&carved, options, &args.image)?;
            carved.retain(|found| table.trees.iter().any(|tree| Arc::ptr_eq(&tree.space, &found.space)));
        }
        rebuild(&carved, folder, &args.image, context)?;
        let mut output = Output::stdout()?;
        return list(&carved, &mut output, context).and_then(|()| output.finish());
    }
    if !wants_rows {
        return context.with_output(inputs, |output| list(&carved, output, context));
    }
    let table = context.announce(carve::open_table(&carved, options, &args.image)?);
    context.with_output(inputs, |output| match args.deleted {
        true => deleted_rows::print(&table, &args.rows, output, context),
        false => args.rows.print(Scan::new(&table, context.threads), false, output, context),
    })
}
