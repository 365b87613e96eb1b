//! A clustered index's layout: from its definition, and from what MariaDB keeps in the tree of an instant ALTER.

use std::sync::Arc;

use super::Location;
use crate::format::record::mariadb::{self, MAX_MAP_BYTES, Metadata};
use crate::format::record::{Content, Core, Field, Layout, Records, Span};
use crate::model::schema::{Column, InstantDefault, Origin, Table};
use crate::storage::btree::{BTree, Reference, Step, read_off_page};
use crate::storage::tablespace::{PageBuf, Tablespace};
use crate::support::error::{Error, Result, bail};

impl Location {
    /// The layout of the clustered index that is here. `instant_cols` is the partition's own, where there are any.
    pub fn layout(self, space: &Arc<Tablespace>, table: Arc<Table>, instant_cols: Option<u16>) -> Result<Layout> {
        let plain = Layout::new(table.clone(), self.compact, instant_cols)?;
        let root = self.root.map(|root| space.read(root)).filter(|root| root.page().index_id() == self.id);
        let is_root_sound = root.as_ref().is_some_and(|root| root.integrity.is_sound());
        let claimed = root.filter(|root| root.page().is_instant_root()).map(|root| Core::of_root(root.page()));
        let is_mysql = table.origin == Origin::Sdi || space.header.is_some_and(|header| header.flags.has_sdi());
        if is_mysql || (is_root_sound && claimed.is_none()) {
            return Ok(plain);
        }

        let leaf = self.first_leaf(space, &plain, claimed)?;
        let metadata = leaf.as_ref().and_then(|leaf| Metadata::find(leaf.page()));
        let has_map = metadata.map(|metadata| metadata.has_map).or(claimed.map(|core| core.has_map));
        let table = match has_map {
            None => return Ok(plain),
            Some(true) => Arc::new(mariadb::with_map(&table, &field_map(space, &plain, metadata)?)?),
            Some(false) => table,
        };
        let total = plain.fields.len() + table.columns.iter().filter(|column| column.is_dropped()).count();
        let of_metadata = metadata.and_then(|metadata| metadata.core(total, plain.key_len));
        let Some(core) = (if is_root_sound { claimed } else { of_metadata.or(claimed) }) else {
            bail!("the table has more instantly added columns than the definition gives");
        };
        let layout = Layout::with_core(table, self.compact, core)?;
        // A default from a page that cannot be verified would spread to the rows of every other page.
        Ok(match leaf.filter(|leaf| leaf.integrity.is_sound()) {
            Some(leaf) => with_defaults(space, layout, &leaf),
            None => layout,
        })
    }

    /// The leaf with no other before it, sound or not. Node pointers hold only the key, which no instant ALTER changes.
    fn first_leaf<'a>(
        self,
        space: &'a Arc<Tablespace>,
        plain: &Layout,
        core: Option<Core>,
    ) -> Result<Option<PageBuf<'a>>> {
        let within = |core: Core| Core { fields: core.fields.clamp(plain.key_len + 2, plain.fields.len()), ..core };
        let layout = match core {
            Some(core) => Layout::with_core(plain.table.clone(), self.compact, within(core))?,
            None => Layout::new(plain.table.clone(), self.compact, None)?,
        };
        let tree = BTree::new(space.clone(), self, layout);
        let mut leaves = tree.steps().filter_map(|step| match step {
            Step::Leaf(leaf) if !leaf.doubtful => Some(space.read(leaf.number)),
            _ => None,
        });
        let is_first =
            |leaf: &PageBuf<'_>| tree.owns(leaf.page()) && leaf.page().level() == 0 && leaf.page().previous().is_none();
        Ok(leaves.next().filter(is_first))
    }
}

fn field_map(space: &Tablespace, plain: &Layout, metadata: Option<Metadata<'_>>) -> Result<Vec<u8>> {
    let lost = "MariaDB dropped or moved a column instantly, and the map of the stored fields cannot be read";
    let Some(metadata) = metadata else {
        return Err(Error::new("the first leaf, which points to it, is lost").context(lost));
    };
    let reference = metadata.map_reference(plain).filter(|bytes| Reference::split(bytes).1.len <= MAX_MAP_BYTES);
    let reference = reference.ok_or_else(|| Error::new("it is not where the definition's key ends").context(lost))?;
    let mut map = Vec::new();
    read_off_page(space, reference, &mut map).map_err(|error| error.context(lost))?;
    Ok(map)
}

/// Where the metadata does not fit, no column gets a default, and reading the leaf says why.
fn with_defaults(space: &Tablespace, layout: Layout, leaf: &PageBuf<'_>) -> Layout {
    let mut records = Records::default();
    records.read(leaf.page(), &layout, &mut Vec::new());
    let (Some(record), Some(core)) = (records.metadata.filter(|record| !record.unverified), layout.core) else {
        return layout;
    };
    let fields = records.fields(leaf.page(), &layout, &record);
    let default = |(field, span): (&Field, Span)| {
        let mut bytes = Vec::new();
        match span.content {
            _ if layout.column(field).is_dropped() => return None,
            Content::Null => return Some((field.column.into(), InstantDefault::Null)),
            Content::Inline => bytes.extend(fields.stored(span).bytes()),
            Content::OffPage => read_off_page(space, fields.stored(span).bytes(), &mut bytes).ok()?,
        }
        Some((field.column.into(), InstantDefault::Bytes(bytes)))
    };
    let defaults = fields.iter().skip(core.fields + usize::from(core.has_map)).filter_map(default).collect();
    layout.with_defaults(defaults)
}

impl BTree {
    /// Gives a table's partitions the same columns. In MariaDB each has the dropped fields of its own history.
    pub fn align_partitions(trees: &mut [Self]) {
        let mut all: Vec<Column> = Vec::new();
        for tree in trees.iter().filter(|tree| tree.layout.core.is_some()) {
            for column in tree.layout.table.columns.iter().filter(|column| column.is_dropped()) {
                if all.iter().all(|known| known.name != column.name) {
                    all.push(column.clone());
                }
            }
        }
        if trees.len() > 1 && !all.is_empty() {
            trees.iter_mut().for_each(|tree| tree.layout = tree.layout.with_dropped(&all));
        }
    }
}
