//! All records of one page, split and checked against each other.

use super::{Content, Fields, Layout, Misfit, Record, Span};
use crate::format::page::Page;
use crate::format::page::index::{COMPACT, Chain, Header, PAGE_HEAP_NO_USER_LOW, RecordState};
use crate::model::value::{Buffer, Check, Stored};
use crate::support::finding::{Finding, Kind};

/// Where a record was found.
#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Place {
    /// In the record list of a page that is in the tree.
    Live,
    FreeList,
    UnusedSpace,
    /// On a page that has left the tree.
    FreedPage,
    /// Nowhere: it was put together from the entries of secondary indexes.
    Indexes,
}

impl Place {
    /// As `recover --meta` says it. A deleted record that is still in the tree has a delete mark.
    pub fn name(self) -> &'static str {
        match self {
            Self::Live => "delete_marked",
            Self::FreeList => "free_list",
            Self::UnusedSpace => "unused_space",
            Self::FreedPage => "freed_page",
            Self::Indexes => "indexes",
        }
    }
}

/// Reused from page to page, so that reading allocates nothing.
#[derive(Default)]
pub(crate) struct Records {
    pub list: Vec<Record>,
    /// MariaDB's metadata record, which is kept out of the list.
    pub metadata: Option<Record>,
    spans: Vec<Span>,
    spans_used: usize,
    has_own_prefetch: bool,
}

impl Records {
    /// Reading a page prefetches the one after it in the file. This stops that, for a caller that knows which is next.
    pub fn leave_prefetch_to_caller(&mut self) {
        self.has_own_prefetch = true;
    }

    pub fn clear(&mut self) {
        self.list.clear();
        self.metadata = None;
        self.spans_used = 0;
    }

    #[inline(always)]
    pub fn fields<'a>(&'a self, page: Page<'a>, layout: &'a Layout, record: &Record) -> Fields<'a> {
        Fields { page, layout, record: *record, spans: self.spans(record) }
    }

    /// The record's own come first.
    #[inline(always)]
    pub fn spans(&self, record: &Record) -> &[Span] {
        self.spans.get(record.first_span as usize..).unwrap_or_default()
    }

    pub fn iter<'a>(&'a self, page: Page<'a>, layout: &'a Layout) -> impl DoubleEndedIterator<Item = Fields<'a>> {
        self.list.iter().map(move |record| self.fields(page, layout, record))
    }

    /// Adds the record at an origin, if it fits the layout and ends within `heap`.
    #[inline(always)]
    pub(super) fn push(
        &mut self,
        layout: &Layout,
        heap: &[u8],
        found: (usize, Header),
        is_leaf: bool,
    ) -> Result<Record, Misfit> {
        // A node pointer and a metadata record can have one field of their own.
        let room = self.spans_used + layout.fields.len() + 1;
        if self.spans.len() < room {
            self.spans.resize(room + room / 2, Span::default());
        }
        let (mut record, count) = layout.split(heap, found, is_leaf, &mut self.spans[self.spans_used..])?;
        record.first_span = self.spans_used as u32;
        self.spans_used += count;
        self.list.push(record);
        Ok(record)
    }

    /// Adds a record whose fields are known already.
    pub fn push_split(&mut self, record: Record, spans: impl Iterator<Item = Span>) {
        self.spans.truncate(self.spans_used);
        self.list.push(Record { first_span: self.spans_used as u32, ..record });
        self.spans.extend(spans);
        self.spans_used = self.spans.len();
    }

    pub(super) fn pop(&mut self) {
        self.spans_used = self.list.pop().map_or(0, |record| record.first_span as usize);
    }

    /// Adds a leaf record that an earlier search found.
    pub fn add(&mut self, page: Page<'_>, layout: &Layout, (origin, place, unverified): (u16, Place, bool)) {
        let origin = usize::from(origin);
        if self.push(layout, page.0, (origin, page.header(origin, layout.compact)), true).is_ok()
            && let Some(record) = self.list.last_mut()
        {
            (record.place, record.unverified) = (place, unverified);
        }
    }

    /// Reads only the record at an origin, on a page of any level.
    pub fn read_one<'a>(&'a mut self, page: Page<'a>, layout: &'a Layout, origin: usize) -> Option<Fields<'a>> {
        self.clear();
        let found = (origin, page.header(origin, layout.compact));
        let record = self.push(layout, &page.0[..page.heap_top()], found, page.level() == 0).ok()?;
        Some(self.fields(page, layout, &record))
    }

    /// Reads the page's record list. The records' sizes must add up to the heap, less its garbage; where they
    /// do not, the findings say why, and each record that its neighbours do not bear out is marked unverified.
    pub fn read(&mut self, page: Page<'_>, layout: &Layout, findings: &mut Vec<Finding>) {
        self.clear();
        if page.style().compact != layout.compact {
            return findings.push(Kind::Record.at(page.number(), "the page is in another row format than its index"));
        }
        // The usual kind of page gets its own copy of the loop, in which both tests are settled.
        let is_leaf = page.level() == 0;
        let adds_up = if layout.compact && is_leaf {
            self.read_list(page, layout, true)
        } else {
            self.read_list(page, layout, is_leaf)
        };
        if !adds_up {
            self.read_damaged(page, layout, findings);
        }
        if layout.core.is_some() {
            self.set_metadata_aside(page, findings);
        }
    }

    /// Only the tree's very first record can be the metadata.
    fn set_metadata_aside(&mut self, page: Page<'_>, findings: &mut Vec<Finding>) {
        if page.previous().is_none() && self.list.first().is_some_and(Record::is_metadata) {
            self.metadata = Some(self.list.remove(0));
        }
        for stray in self.list.extract_if(.., |record| record.is_metadata()) {
            let finding =
                Kind::Record.at(page.number(), "the record is marked as the table's metadata, but is not its first");
            findings.push(finding.map(|error| error.at_offset(stray.origin.into())));
        }
    }

    #[inline(always)]
    fn read_list(&mut self, page: Page<'_>, layout: &Layout, is_leaf: bool) -> bool {
        let (heap, mut chain, mut size) = (&page.0[..page.heap_top()], page.chain(), 0);
        while let Some(found) = chain.next() {
            if !self.has_own_prefetch {
                page.prefetch_next(found.0);
            }
            let Ok(record) = self.push(layout, heap, found, is_leaf) else { return false };
            size += usize::from(record.end - record.start);
            if layout.compact && is_leaf {
                let Ok(more) = self.push_alike(page, layout, (record, found.1), &mut chain) else { return false };
                size += more;
            }
            // A list that loops would split the same wide records thousands of times.
            if size > heap.len() {
                return false;
            }
        }
        chain.at == page.style().supremum && self.list.len() == page.record_count() && size == page.data_size()
    }

    /// Adds the records that follow `model` on a COMPACT leaf in the same state, whose shape need not be found again,
    /// for as long as there is room for their spans. Returns their size.
    #[inline(never)]
    fn push_alike(
        &mut self,
        page: Page<'_>,
        layout: &Layout,
        (model, header): (Record, Header),
        chain: &mut Chain<'_>,
    ) -> Result<usize, Misfit> {
        let (heap, shape, origin) = (&page.0[..page.heap_top()], layout.shape(model.shape), usize::from(model.origin));
        let (_, marker) = layout.state(heap, origin - COMPACT.header_size, header)?;
        let (state, count) = (RecordState::of(page, origin, marker), shape.fields.len());
        let (mut ahead, mut used, mut size, prefetches) = (chain.clone(), self.spans_used, 0, !self.has_own_prefetch);
        let (list, all_spans) = (&mut self.list, &mut self.spans[..]);
        while let Some(spans) = all_spans.get_mut(used..).filter(|spans| spans.len() >= count && size <= heap.len())
            && let Some((origin, info)) = ahead.next_in(heap, state)
        {
            if prefetches {
                page.prefetch_next(origin);
            }
            let lengths_end = origin.wrapping_sub(COMPACT.header_size + marker);
            let (start, end, has_off_page) = shape.split(heap, origin, lengths_end, spans)?;
            (size, used) = (size + end - start, used + count);
            let (origin, start, end, first_span) = (origin as u16, start as u16, end as u16, (used - count) as u32);
            list.push(Record { origin, start, end, info, has_off_page, first_span, ..model });
        }
        (*chain, self.spans_used) = (ahead, used);
        Ok(size)
    }

    /// Whether every value on a leaf passes [`Fields::check_values`]. It goes a column at a time, which is much faster.
    pub fn have_valid_values(&self, page: Page<'_>, layout: &Layout, scratch: &mut Buffer) -> bool {
        self.list.chunk_by(|one, next| one.shape == next.shape).all(|run| {
            let shape = layout.shape(run[0].shape);
            shape.checks.iter().filter(|(_, check)| *check != Check::Text).all(|(index, check)| {
                let spans = run.iter().filter_map(|record| self.spans.get(record.first_span as usize + index));
                let inline = spans.filter(|span| span.content == Content::Inline);
                let values = inline
                    .filter_map(|span| Some(Stored::within(page.0.get(span.start.into()..)?, 0, span.len.into())));
                check.run(layout.column(&shape.fields[*index]), values, scratch).is_ok()
            })
        })
    }

    pub fn drop_unverified(&mut self) {
        self.list.retain(|record| !record.unverified);
    }

    #[cold]
    fn read_damaged(&mut self, page: Page<'_>, layout: &Layout, findings: &mut Vec<Finding>) {
        self.clear();
        let (heap, is_leaf) = (&page.0[..page.heap_top()], page.level() == 0);
        let at =
            |origin: usize, cause: String| Kind::Record.at(page.number(), cause).map(|error| error.at_offset(origin));
        let reported = findings.len();
        let listed = listed_records(page, findings);
        let mut unsplit = Vec::new();
        for (origin, header) in listed {
            if let Err(misfit) = self.push(layout, heap, (origin, header), is_leaf) {
                findings.push(at(origin, layout.explain(misfit, header)));
                unsplit.push(origin);
            }
        }
        let size: usize = self.list.iter().map(|record| usize::from(record.end - record.start)).sum();
        if findings.len() == reported {
            let cause = format!(
                "by the definition the records take {size} bytes, and the page holds {} bytes of records",
                page.data_size()
            );
            findings.push(Kind::Record.at(page.number(), cause));
        } else if size == page.data_size() {
            return;
        }

        // A record is borne out where it ends just where its neighbour in the heap starts.
        let listed = self.list.len();
        let mut seen = std::collections::HashSet::new();
        for found in page.free_list().take_while(|(origin, _)| seen.insert(*origin)) {
            let _ = self.push(layout, heap, found, is_leaf);
        }
        let mut extents: Vec<(usize, Option<(usize, usize)>)> = self
            .list
            .iter()
            .map(|record| (record.origin.into(), Some((record.start.into(), record.end.into()))))
            .collect();
        extents.extend(unsplit.into_iter().map(|origin| (origin, None)));
        extents.push((heap.len() + 1, Some((heap.len(), heap.len()))));
        extents.sort_unstable();
        self.list.truncate(listed);
        // Where the list is broken, the neighbour may be among the records that were not reached.
        let is_partial = findings[reported..].iter().any(|finding| finding.kind == Kind::RecordChain);
        for record in &mut self.list {
            let end = usize::from(record.end);
            record.unverified = match extents.get(extents.partition_point(|next| next.0 <= record.origin.into())) {
                Some((_, Some((start, _)))) => end > *start || (end < *start && !is_partial),
                Some((origin, None)) => end + page.style().header_size > *origin,
                None => true,
            };
            if record.unverified {
                findings.push(at(record.origin.into(), "the record does not end where the next one starts".into()));
            }
        }
    }
}

/// The listed records, each once. Past a break, the list is taken up again at the next slot of the directory.
fn listed_records(page: Page<'_>, findings: &mut Vec<Finding>) -> Vec<(usize, Header)> {
    let mut seen = vec![false; page.0.len() + 1];
    let mut listed = Vec::new();
    let mut is_new = |(origin, header): &(usize, Header)| {
        usize::from(header.heap_number) >= PAGE_HEAP_NO_USER_LOW && !std::mem::replace(&mut seen[*origin], true)
    };
    let mut chain = page.chain();
    listed.extend(chain.by_ref().take_while(&mut is_new));
    if chain.at != page.style().supremum || listed.len() != page.record_count() {
        let last = listed.last().map_or(page.style().infimum, |(origin, _)| *origin);
        for slot in page.directory() {
            listed.extend(page.chain_from(slot).take_while(&mut is_new));
        }
        listed.truncate(page.heap_count());
        let cause =
            format!("the record list is broken: {} of {} records were reached", listed.len(), page.record_count());
        findings.push(Kind::RecordChain.at(page.number(), cause).map(|error| error.at_offset(last)));
    }
    listed
}
