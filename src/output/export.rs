//! A table's rows as `jsonl`, `json`, `csv`, `tsv` or `sql`, made on all cores.

use super::dialect::{Dialect, Text};
use super::encode::{Encoder, Run};
use super::piecewise::{self, Pieces};
use super::{Console, Format, Limit, Output, Selection, extras};
use crate::jobs::rows::{Batch, Row, Scan, Visit};
use crate::model::schema::Table;
use crate::model::value::Buffer;
use crate::support::error::Result;
use crate::support::parallel::Turn;
use crate::support::printable::printable;
use crate::support::text::{counted, quoted_name};

/// An INSERT ends once it is this long. With its last row it stays below 5.7's packet of 4 MiB.
const STATEMENT_SIZE: usize = 512 << 10;
/// All threads together hold about three times this much text.
const BUFFERED: usize = 12 << 20;
/// The smallest `max_allowed_packet` that a server has by default.
const SMALLEST_DEFAULT_PACKET: usize = 4 << 20;

/// The mode keeps zero dates, a 0 in an AUTO_INCREMENT column and the empty ENUM value.
pub(super) const SQL_SETTINGS: &str = "SET NAMES utf8mb4;
SET time_zone = '+00:00', sql_mode = 'NO_AUTO_VALUE_ON_ZERO,ALLOW_INVALID_DATES', foreign_key_checks = 0;
/*!50708 SET explicit_defaults_for_timestamp = 1 */;
";

#[derive(Default)]
struct Worker {
    /// How long the open INSERT is; 0 where none is open.
    statement: usize,
    pieces: Pieces,
    scratch: Text,
}

struct Exporter<'a> {
    encoders: Vec<Encoder<'a>>,
    limit: &'a Limit,
    insert: String,
    flush_size: usize,
}

type TextTurn<'s, 'a> = Turn<'s, 'a, Batch<Text>>;

impl Exporter<'_> {
    fn page(&self, worker: &mut Worker, visit: Visit<'_>, turn: &mut TextTurn<'_, '_>) -> Result<()> {
        let (encoder, mut next) = (&self.encoders[visit.part], 0);
        let format = encoder.dialect.format;
        while next < visit.records.list.len() && !self.limit.is_reached() {
            let out = &mut turn.result.made;
            let start = out.bytes.len();
            let mut run = Run { next, rows_left: self.limit.left(), needs_comma: worker.statement > 0 };
            if format == Format::Sql && !run.needs_comma {
                out.bytes.extend(&self.insert);
            }
            let written = encoder.write_run(&visit, &mut run, &mut out.bytes, &mut worker.scratch);
            out.take_counts(&mut worker.scratch);
            match self.limit.left() - run.rows_left {
                0 => out.bytes.truncate(start),
                rows => self.count(format, worker, (rows, out.bytes.len() - start), out),
            }
            next = run.next;
            if written.is_err() {
                self.unusual_row(encoder, worker, visit.row(&visit.records.list[next]), turn)?;
                next += 1;
            }
            if turn.result.made.bytes.len() > self.flush_size {
                turn.flush()?;
            }
        }
        Ok(())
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
        if piecewise::is_large(row) {
            turn.flush()?;
        }
        let mut pieces = std::mem::take(&mut worker.pieces);
        if let Err(finding) = pieces.read(encoder, row, &mut turn.result.findings) {
            turn.result.findings.push(finding);
            return Ok(());
        }
        let (format, has_large_values) = (encoder.dialect.format, pieces.has_large_values());
        if has_large_values {
            end_statement(worker, &mut turn.result.made.bytes);
        }
        let emit = |turn: &mut TextTurn<'_, '_>, bytes: &[u8]| {
            turn.result.made.bytes.extend(bytes);
            if has_large_values { turn.flush() } else { Ok(()) }
        };
        if format == Format::Sql {
            pieces.write_variables(encoder.dialect, |bytes| emit(turn, bytes))?;
            turn.result.made.bytes.extend(if worker.statement == 0 { &self.insert } else { ",\n" });
            if pieces.comment.bytes.len() > 0 {
                emit(turn, format!("-- {{{}}}\n", pieces.comment.bytes.text()).as_bytes())?;
            }
        }
        pieces.write(encoder.dialect, |bytes| emit(turn, bytes))?;
        let out = &mut turn.result.made;
        out.take_counts(&mut pieces.text);
        let size = if has_large_values { STATEMENT_SIZE } else { pieces.comment.bytes.len() } + pieces.text.bytes.len();
        self.count(format, worker, (1, size), out);
        worker.pieces = pieces;
        Ok(())
    }
}

fn end_statement(worker: &mut Worker, out: &mut Buffer) {
    if std::mem::take(&mut worker.statement) > 0 {
        out.extend(";\n");
    }
}

/// What comes before the first row.
fn opening(table: &Table, dialect: Dialect<'_>, selection: &Selection) -> Text {
    let mut out = Text::default();
    match dialect.format {
        Format::Json => out.bytes.push(b'['),
        Format::Sql if !selection.in_stream => {
            out.bytes
                .extend(format!("-- Rows of {}, read by ibdinspect\n{SQL_SETTINGS}", printable(&table.full_name())));
            out.bytes.extend(if selection.ddl {
                format!("\n{};\n\n", crate::sql::ddl::create_table(table))
            } else {
                "\n".into()
            });
        }
        Format::Csv => {
            let columns = selection.columns.iter().map(|position| table.columns[*position].name.clone());
            let meta = extras::meta_keys(selection).map(|key| format!("_{key}"));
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
    let (table, dialect) = (&scan.table.table, Dialect::new(format, selection));
    let names: Vec<String> =
        selection.columns.iter().map(|position| quoted_name(&table.columns[*position].name)).collect();
    let exporter = Exporter {
        encoders: scan.table.trees.iter().map(|tree| Encoder::new(dialect, selection, &tree.layout)).collect(),
        limit,
        insert: format!("INSERT INTO {} ({}) VALUES\n", quoted_name(&table.name), names.join(", ")),
        flush_size: BUFFERED / scan.threads.max(6),
    };
    let mut totals = opening(table, dialect, selection);
    output.data(totals.bytes.bytes())?;
    let mut skips_comma = format == Format::Json;
    scan.run(
        |worker, visit, turn| exporter.page(worker, visit, turn),
        |worker, made| end_statement(worker, &mut made.bytes),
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
            console.note(format!(
                "{values} had bytes with no Unicode form, shown as ? like the server; --format sql keeps them"
            ));
        }
        if format == Format::Sql && self.largest > SMALLEST_DEFAULT_PACKET {
            console.note(format!("loading needs a max_allowed_packet above {} MiB", self.largest.div_ceil(1 << 20)));
        }
    }
}
