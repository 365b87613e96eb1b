//! A table's rows as `jsonl`, `json`, `csv`, `tsv` or `sql`, made on all cores.

use super::dialect::{Dialect, Text};
use super::encode::{Encoder, Run, Unusual};
use super::large::is_large;
use super::meta::Meta;
use super::piecewise::Pieces;
use super::statements::{COMMA, Cue, STATEMENT_SIZE, Statements};
use super::{Console, Format, Limit, Output, Selection, script};
use crate::catalog::open::OpenTable;
use crate::jobs::rows::{Batch, Row, Scan, Visit};
use crate::support::error::Result;
use crate::support::parallel::Turn;
use crate::support::text::counted;

/// All threads together hold about three times this much text.
const BUFFERED: usize = 12 << 20;
/// The smallest `max_allowed_packet` that a server has by default.
const SMALLEST_DEFAULT_PACKET: usize = 4 << 20;

#[derive(Default)]
struct Worker {
    pieces: Pieces,
    scratch: Text,
}

/// The rows that a job has written, and in SQL the cues for their statements.
#[derive(Default)]
struct Written {
    text: Text,
    cues: Vec<(usize, Cue)>,
}

impl Written {
    fn cue(&mut self, cue: Cue) {
        self.cues.push((self.text.bytes.len(), cue));
    }
}

struct Exporter<'a> {
    format: Format,
    encoders: Vec<Encoder<'a>>,
    limit: &'a Limit,
    flush_size: usize,
}

type TextTurn<'s, 'a> = Turn<'s, 'a, Batch<Written>>;

impl Exporter<'_> {
    fn page(&self, worker: &mut Worker, visit: Visit<'_>, turn: &mut TextTurn<'_, '_>) -> Result<()> {
        let (encoder, records, mut next) = (&self.encoders[visit.part], &visit.records.list, 0);
        while next < records.len() && !self.limit.is_reached() {
            if self.run(worker, &visit, &mut next, &mut turn.result.made).is_err() {
                self.unusual_row(encoder, &mut worker.pieces, visit.row(&records[next]), turn)?;
                next += 1;
            }
            if turn.result.made.text.bytes.len() > self.flush_size {
                turn.flush()?;
            }
        }
        Ok(())
    }

    /// Writes rows from `next` on, and moves `next` past them.
    fn run(&self, worker: &mut Worker, visit: &Visit<'_>, next: &mut usize, out: &mut Written) -> Result<(), Unusual> {
        let (mut run, start) = (Run { next: *next, rows_left: self.limit.left() }, out.text.bytes.len());
        let written = self.encoders[visit.part].write_run(visit, &mut run, &mut out.text.bytes, &mut worker.scratch);
        let rows = self.limit.left() - run.rows_left;
        if self.format == Format::Sql && rows > 0 {
            out.cues.push((start, Cue::Run { size: out.text.bytes.len() - start }));
        }
        self.count(rows, &mut out.text);
        *next = run.next;
        written
    }

    fn count(&self, rows: u64, out: &mut Text) {
        self.limit.count(rows);
        out.rows += rows;
    }

    fn unusual_row(
        &self,
        encoder: &Encoder<'_>,
        pieces: &mut Pieces,
        row: Row<'_>,
        turn: &mut TextTurn<'_, '_>,
    ) -> Result<()> {
        // Waiting for the earlier rows means that only one large row is in memory at a time.
        if is_large(row) {
            turn.flush()?;
        }
        if let Err(finding) = pieces.read(encoder, row, &mut turn.result.findings) {
            turn.result.findings.push(finding);
            *pieces = Pieces::default();
            return Ok(());
        }
        if self.format == Format::Sql {
            before_sql_row(encoder.dialect, pieces, turn)?;
        }
        let has_large_values = !pieces.large.is_empty();
        pieces.large.write_row(encoder.dialect, &mut pieces.text, |bytes| emit(turn, bytes, has_large_values))?;
        let out = &mut turn.result.made.text;
        out.take_counts(&mut pieces.text);
        self.count(1, out);
        Ok(())
    }
}

/// The variables for the row's large values, its comma and its comment. A row with such values has an INSERT to itself.
fn before_sql_row(dialect: Dialect<'_>, pieces: &Pieces, turn: &mut TextTurn<'_, '_>) -> Result<()> {
    let mut size = pieces.comment.bytes.len() + pieces.text.bytes.len();
    if !pieces.large.is_empty() {
        turn.result.made.cue(Cue::End);
        pieces.large.write_variables(dialect, |bytes| emit(turn, bytes, true))?;
        size += STATEMENT_SIZE;
    }
    turn.result.made.cue(Cue::Row { size, omitted: pieces.omitted.clone() });
    let out = &mut turn.result.made.text.bytes;
    out.extend(COMMA);
    if pieces.comment.bytes.len() > 0 {
        [b"-- {", pieces.comment.bytes.bytes(), b"}\n"].iter().for_each(|part| out.extend(part));
    }
    Ok(())
}

fn emit(turn: &mut TextTurn<'_, '_>, bytes: &[u8], at_once: bool) -> Result<()> {
    turn.result.made.text.bytes.extend(bytes);
    if at_once { turn.flush() } else { Ok(()) }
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
        format,
        encoders: open.trees.iter().map(|tree| Encoder::new(dialect, selection, &tree.layout)).collect(),
        limit,
        flush_size: BUFFERED / scan.threads.max(6),
    };
    let mut totals = opening(open, dialect, selection);
    output.data(totals.bytes.bytes())?;
    let (mut statements, mut skips_comma) = (Statements::new(&open.table, selection), format == Format::Json);
    Scan { prefetches: true, ..scan }.run(
        |worker, visit, turn| exporter.page(worker, visit, turn),
        |_, made| made.cue(Cue::End),
        |batch| {
            let Written { text, cues } = &mut batch.made;
            if format == Format::Sql {
                statements.write(text.bytes.bytes(), cues, output)?;
            } else if text.bytes.len() > 0 {
                output.data(&text.bytes.bytes()[usize::from(std::mem::take(&mut skips_comma))..])?;
            }
            text.bytes.clear();
            cues.clear();
            totals.take_counts(text);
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
