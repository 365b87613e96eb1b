//! A table's rows as `jsonl`, `json`, `csv`, `tsv` or `sql`, made on all cores.

use super::dialect::{Dialect, Text};
use super::encode::{Encoder, Run, Unusual};
use super::large::is_large;
use super::meta::Meta;
use super::piecewise::Pieces;
use super::script::{self, insert_start};
use super::{Console, Format, Limit, Output, Selection};
use crate::catalog::open::OpenTable;
use crate::jobs::rows::{Batch, Row, Scan, Visit};
use crate::model::schema::Table;
use crate::model::value::Buffer;
use crate::support::error::Result;
use crate::support::parallel::Turn;
use crate::support::text::counted;

/// An INSERT ends once it is this long. With its last row it stays below 5.7's packet of 4 MiB.
const STATEMENT_SIZE: usize = 512 << 10;
/// All threads together hold about three times this much text.
const BUFFERED: usize = 12 << 20;
/// The smallest `max_allowed_packet` that a server has by default.
const SMALLEST_DEFAULT_PACKET: usize = 4 << 20;

#[derive(Default)]
struct Worker {
    /// How long the open INSERT is; 0 where none is open.
    statement: usize,
    /// The columns that the last INSERT leaves out.
    omitted: Vec<usize>,
    pieces: Pieces,
    scratch: Text,
}

struct Exporter<'a> {
    encoders: Vec<Encoder<'a>>,
    table: &'a Table,
    limit: &'a Limit,
    /// The start of an INSERT of all the selected columns.
    insert: String,
    flush_size: usize,
}

type TextTurn<'s, 'a> = Turn<'s, 'a, Batch<Text>>;

impl Exporter<'_> {
    fn page(&self, worker: &mut Worker, visit: Visit<'_>, turn: &mut TextTurn<'_, '_>) -> Result<()> {
        let (encoder, records, mut next) = (&self.encoders[visit.part], &visit.records.list, 0);
        while next < records.len() && !self.limit.is_reached() {
            // The row loop writes every column, so it cannot go on with an INSERT that leaves one out.
            let is_unusual =
                !worker.omitted.is_empty() || self.run(worker, &visit, &mut next, &mut turn.result.made).is_err();
            if is_unusual {
                if visit.is_row(&records[next]) {
                    self.unusual_row(encoder, worker, visit.row(&records[next]), turn)?;
                }
                next += 1;
            }
            if turn.result.made.bytes.len() > self.flush_size {
                turn.flush()?;
            }
        }
        Ok(())
    }

    /// Writes rows from `next` on, and moves `next` past them.
    fn run(&self, worker: &mut Worker, visit: &Visit<'_>, next: &mut usize, out: &mut Text) -> Result<(), Unusual> {
        let (encoder, start) = (&self.encoders[visit.part], out.bytes.len());
        let format = encoder.dialect.format;
        let mut run = Run { next: *next, rows_left: self.limit.left(), needs_comma: worker.statement > 0 };
        if format == Format::Sql && !run.needs_comma {
            out.bytes.extend(&self.insert);
        }
        let written = encoder.write_run(visit, &mut run, &mut out.bytes, &mut worker.scratch);
        match self.limit.left() - run.rows_left {
            0 => out.bytes.truncate(start),
            rows => self.count(format, worker, (rows, out.bytes.len() - start), out),
        }
        *next = run.next;
        written
    }

    fn count(&self, format: Format, worker: &mut Worker, (rows, size): (u64, usize), out: &mut Text) {
        self.limit.count(rows);
        out.rows += rows;
        if format == Format::Sql {
            worker.statement += size;
            if worker.statement > STATEMENT_SIZE {
                end_statement(worker, &mut out.bytes);
            }
        }
    }

    fn unusual_row(
        &self,
        encoder: &Encoder<'_>,
        worker: &mut Worker,
        row: Row<'_>,
        turn: &mut TextTurn<'_, '_>,
    ) -> Result<()> {
        // Waiting for the earlier rows means that only one large row is in memory at a time.
        if is_large(row) {
            turn.flush()?;
        }
        let mut pieces = std::mem::take(&mut worker.pieces);
        if let Err(finding) = pieces.read(encoder, row, &mut turn.result.findings) {
            turn.result.findings.push(finding);
            return Ok(());
        }
        let (format, has_large_values) = (encoder.dialect.format, !pieces.large.is_empty());
        if format == Format::Sql {
            self.before_sql_row(encoder, worker, &pieces, turn)?;
        }
        pieces.large.write_row(encoder.dialect, &mut pieces.text, |bytes| emit(turn, bytes, has_large_values))?;
        let out = &mut turn.result.made;
        out.take_counts(&mut pieces.text);
        let size = if has_large_values { STATEMENT_SIZE } else { pieces.comment.bytes.len() } + pieces.text.bytes.len();
        self.count(format, worker, (1, size), out);
        worker.pieces = pieces;
        Ok(())
    }

    /// The variables for the row's large values, the start of an INSERT or a comma, and its comment.
    fn before_sql_row(
        &self,
        encoder: &Encoder<'_>,
        worker: &mut Worker,
        pieces: &Pieces,
        turn: &mut TextTurn<'_, '_>,
    ) -> Result<()> {
        if !pieces.large.is_empty() || pieces.omitted != worker.omitted {
            end_statement(worker, &mut turn.result.made.bytes);
            worker.omitted.clone_from(&pieces.omitted);
        }
        pieces.large.write_variables(encoder.dialect, |bytes| emit(turn, bytes, true))?;
        let out = &mut turn.result.made.bytes;
        match worker.statement {
            0 => out.extend(insert_start(self.table, encoder.selection, &worker.omitted)),
            _ => out.extend(",\n"),
        }
        if pieces.comment.bytes.len() > 0 {
            [b"-- {", pieces.comment.bytes.bytes(), b"}\n"].iter().for_each(|part| out.extend(part));
        }
        Ok(())
    }
}

fn emit(turn: &mut TextTurn<'_, '_>, bytes: &[u8], at_once: bool) -> Result<()> {
    turn.result.made.bytes.extend(bytes);
    if at_once { turn.flush() } else { Ok(()) }
}

fn end_statement(worker: &mut Worker, out: &mut Buffer) {
    if std::mem::take(&mut worker.statement) > 0 {
        out.extend(";\n");
    }
}

/// What comes before the first row.
fn opening(open: &OpenTable, dialect: Dialect<'_>, selection: &Selection) -> Text {
    let mut out = Text::default();
    match dialect.format {
        Format::Json => out.bytes.push(b'['),
        Format::Sql if !selection.in_stream => out.bytes.extend(script::opening(open, selection.ddl)),
        Format::Csv => {
            let columns = selection.columns.iter().map(|position| open.table.columns[*position].name.clone());
            let meta = Meta::selected(selection).map(|meta| format!("_{}", meta.name()));
            let dropped = selection.dropped.iter().flatten().map(|(_, name)| format!("_dropped.{name}"));
            let names = columns.chain(meta).chain(dropped).chain(selection.salvage.then(|| "_unverified".into()));
            for (index, name) in names.enumerate() {
                dialect.lead(index == 0, &name, &mut out);
                dialect.string(name.as_bytes(), &mut out);
            }
            out.bytes.extend("\r\n");
        }
        _ => {}
    }
    out
}

/// Returns how many rows it wrote.
pub(crate) fn export(
    scan: Scan<'_>,
    format: Format,
    selection: &Selection,
    limit: &Limit,
    output: &mut Output,
    console: &Console,
) -> Result<u64> {
    let (open, dialect) = (scan.table, Dialect::new(format, selection));
    let exporter = Exporter {
        encoders: open.trees.iter().map(|tree| Encoder::new(dialect, selection, &tree.layout)).collect(),
        table: &open.table,
        limit,
        insert: insert_start(&open.table, selection, &[]),
        flush_size: BUFFERED / scan.threads.max(6),
    };
    let mut totals = opening(open, dialect, selection);
    output.data(totals.bytes.bytes())?;
    let mut skips_comma = format == Format::Json;
    Scan { prefetches: true, ..scan }.run(
        |worker, visit, turn| exporter.page(worker, visit, turn),
        |worker, made| {
            end_statement(worker, &mut made.bytes);
            worker.omitted.clear();
        },
        |batch| {
            if batch.made.bytes.len() > 0 {
                output.data(&batch.made.bytes.bytes()[usize::from(std::mem::take(&mut skips_comma))..])?;
            }
            batch.made.bytes.clear();
            totals.take_counts(&mut batch.made);
            console.absorb(&mut batch.findings, std::mem::take(&mut batch.pages));
            Ok(())
        },
    )?;
    output.data(match format {
        Format::Json => "\n]\n",
        Format::Sql if !selection.in_stream => "-- End of rows\n",
        _ => "",
    })?;
    totals.tell(format, console);
    Ok(totals.rows)
}

impl Text {
    fn take_counts(&mut self, other: &mut Self) {
        self.rows += std::mem::take(&mut other.rows);
        self.formulas += std::mem::take(&mut other.formulas);
        self.lossy += std::mem::take(&mut other.lossy);
        self.unwritable += std::mem::take(&mut other.unwritable);
        self.largest = self.largest.max(other.largest);
    }

    pub(super) fn tell(&self, format: Format, console: &Console) {
        if self.formulas > 0 {
            let cells = counted(self.formulas, "cell");
            console.note(format!(
                "{cells} that a spreadsheet would run as a formula got a leading '; --verbatim turns that off"
            ));
        }
        if self.lossy > 0 {
            let values = counted(self.lossy, "value");
            console.note(format!("{values} had bytes with no Unicode form, shown as ?; --format sql keeps them"));
        }
        if self.unwritable > 0 {
            let values = counted(self.unwritable, "empty VECTOR or geometry value");
            console.note(format!("the server takes no INSERT of {values}, so each loads as its column's default"));
        }
        if format == Format::Sql && self.largest > SMALLEST_DEFAULT_PACKET {
            console.note(format!("loading needs a max_allowed_packet above {} MiB", self.largest.div_ceil(1 << 20)));
        }
    }
}
