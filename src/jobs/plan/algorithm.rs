//! Which algorithms allow a set of differences, and at what cost (`check_if_supported_inplace_alter`).

use super::Way;
use super::change::{Change, has_document_id, has_index};
use super::diff::Kind::{self, *};
use super::diff::Kinds;
use super::instant::{FIRST_INSTANT, changes_layout, check_instant};
use super::obstacle::{Obstacle, obstacle};
use crate::model::schema::{IndexKind, Table};
use crate::sql::ast::{Algorithm, PartitionMethod};

const REBUILDING: [Kind; 8] = [AddPrimary, DropPrimary, Nullable, NotNull, StoredOrder, AddStored, DropStored, Rebuild];
const VIRTUAL: [Kind; 4] = [AddVirtual, DropVirtual, VirtualOrder, VirtualDisorder];

/// From this release, the only one seen to, a table option beside other changes no longer forces a rebuild.
const FIRST_WITH_FREE_OPTIONS: u32 = 90700;
/// From this release, the only one seen to, a rebuild that changes the collation of a TEXT blocks writes.
const FIRST_TO_LOCK_FOR_TEXT: u32 = 90700;

/// A way, and why it costs more than the differences alone suggest.
pub(super) struct Attempt {
    pub way: Way,
    pub remarks: Vec<String>,
}

/// The algorithms that the server has, from the cheapest.
pub(super) fn algorithms(version: u32) -> impl Iterator<Item = Algorithm> {
    [Algorithm::Instant, Algorithm::Inplace, Algorithm::Copy].into_iter().skip(usize::from(version < FIRST_INSTANT))
}

pub(super) fn attempt(change: &Change, kinds: Kinds, algorithm: Algorithm) -> Result<Attempt, Obstacle> {
    let plain = |way| Attempt { way, remarks: Vec::new() };
    match algorithm {
        Algorithm::Copy => Ok(plain(Way::COPY)),
        _ if kinds.has(NeedsCopy) => Err(obstacle("")),
        Algorithm::Instant => check_instant(change, kinds).map(|()| plain(Way::INSTANT)),
        Algorithm::Inplace if change.is_simple() => Ok(Attempt {
            way: Way { algorithm, rebuilds: false, concurrent_dml: false },
            remarks: vec!["it takes an exclusive lock, if only for a moment".into()],
        }),
        // What is instant without a new row layout is done so under the name INPLACE too.
        Algorithm::Inplace
            if change.version() >= FIRST_INSTANT && !changes_layout(kinds) && check_instant(change, kinds).is_ok() =>
        {
            Ok(plain(Way { algorithm, ..Way::INSTANT }))
        }
        Algorithm::Inplace => check_inplace(change, kinds).and_then(|()| inplace_way(change, kinds)),
    }
}

/// The first algorithm that allows the differences, with what stood in the way of those before it.
pub(super) fn cheapest(change: &Change, kinds: Kinds) -> Attempt {
    let mut remarks = Vec::new();
    for algorithm in algorithms(change.version()) {
        match attempt(change, kinds, algorithm) {
            Ok(found) => return Attempt { way: found.way, remarks: [remarks, found.remarks].concat() },
            Err(obstacle) => remarks.extend(Some(obstacle.text).filter(|text| !text.is_empty())),
        }
    }
    Attempt { way: Way::COPY, remarks }
}

fn check_inplace(change: &Change, kinds: Kinds) -> Result<(), Obstacle> {
    let (old, new) = (change.old, change.new);
    let has_key = |table: &Table| table.first_candidate().is_some();
    let reorders_key = || {
        let by_columns = change.partitioning.iter().any(|function| function.method == PartitionMethod::Key);
        let names = change.partition_columns();
        let used = change.columns().filter(|(column, _)| names.contains(&column.name.to_lowercase()));
        by_columns && !used.map(|(_, lineage)| lineage.from).is_sorted()
    };
    let text = if kinds.has(AddForeignKey) && change.session.foreign_key_checks {
        "every row is checked against the parent, unless foreign_key_checks is off"
    } else if kinds.has(NotNull) && !change.session.strict {
        "sql_mode is not strict, so NULLs are converted"
    } else if kinds.has(DropPrimary) && !kinds.has(AddPrimary) {
        "in place, the key by which rows are stored can only be replaced"
    } else if kinds.has(Nullable) && has_key(old) && !has_key(new) {
        "the table loses the key by which its rows are stored"
    } else if kinds.has_any(&[AddPrimary, DropPrimary]) && change.is_partitioned_by_primary_key() {
        "the table is partitioned by its primary key"
    } else if kinds.has(StoredOrder) && reorders_key() {
        "the columns of PARTITION BY KEY change their order"
    } else {
        return check_virtual(change, kinds);
    };
    Err(obstacle(text))
}

fn check_virtual(change: &Change, kinds: Kinds) -> Result<(), Obstacle> {
    let companions = [AddIndex, AddFulltext, DropIndex, IndexOnNewVirtual];
    Err(obstacle(if !kinds.has_any(&VIRTUAL) {
        return Ok(());
    } else if kinds.has(VirtualDisorder) {
        "in place, virtual columns keep their order, and new ones follow them and any AUTO_INCREMENT column"
    } else if !kinds.has_any(&[AddVirtual, DropVirtual]) && !kinds.without(&VIRTUAL).is_within(&companions) {
        "in place, the columns before a virtual column cannot come, go or move"
    } else if !kinds.without(&VIRTUAL).is_within(&companions) {
        "in place, virtual columns come and go only alone or with plain indexes"
    } else if change.new.partitioning.is_some() {
        "in place, a partitioned table's virtual columns cannot come or go"
    } else if has_index(change.new, IndexKind::Fulltext) && !has_document_id(change.old) {
        "in place, virtual columns cannot come or go with the first FULLTEXT index"
    } else if kinds.has(IndexOnNewVirtual) && kinds.has(DropVirtual) {
        "in place, a new virtual column cannot be indexed while another is dropped"
    } else {
        return Ok(());
    }))
}

fn inplace_way(change: &Change, kinds: Kinds) -> Result<Attempt, Obstacle> {
    let mut remarks = Vec::new();
    let mut rebuilds = kinds.has_any(&REBUILDING);
    let is_option_costly = change.version() < FIRST_WITH_FREE_OPTIONS || kinds.has(TextEncoding);
    if !rebuilds && is_option_costly && kinds.has(TableOption) && !kinds.is_within(&[TableOption, Dictionary]) {
        rebuilds = true;
        remarks.push("a table option rebuilds the table when it comes with other changes".into());
    }
    let has_fulltext = has_index(change.new, IndexKind::Fulltext);
    let lock = if kinds.has(AddAutoIncrement) {
        Some("rows are numbered under a lock")
    } else if kinds.has(IndexOnNewVirtual) {
        Some("a new virtual column is indexed under a lock")
    } else if kinds.has_any(&[AddSpatial, PartitionRows]) {
        Some("writes wait meanwhile")
    } else if rebuilds && has_fulltext && has_document_id(change.old) {
        return Err(obstacle("a table with a FULLTEXT index cannot be rebuilt in place"));
    } else if rebuilds && kinds.has(TextEncoding) && change.version() >= FIRST_TO_LOCK_FOR_TEXT {
        Some("a rebuild that changes the collation of a TEXT takes a lock")
    } else if kinds.has(AddFulltext) {
        Some("writes wait meanwhile")
    } else if rebuilds && (has_fulltext || has_index(change.new, IndexKind::Spatial)) {
        Some("a table with a FULLTEXT or SPATIAL index is rebuilt under a lock")
    } else {
        None
    };
    remarks.extend(lock.map(String::from));
    if kinds.has(AddFulltext) && !has_document_id(change.old) {
        rebuilds = true;
        remarks.push("the first FULLTEXT index adds the hidden FTS_DOC_ID to every row".into());
    }
    let way = Way {
        algorithm: Algorithm::Inplace,
        rebuilds: rebuilds || kinds.has(PartitionRows),
        concurrent_dml: lock.is_none(),
    };
    Ok(Attempt { way, remarks })
}
