//! The leaves of a damaged tree: those that it still names, and the live ones that it has lost.

use std::collections::{BTreeMap, BTreeSet};

use super::BTree;
use super::walk::{Descent, Leaf, PageSet, Step};
use crate::format::page::index::{Header, REC_INFO_DELETED_FLAG};
use crate::format::record::Key;
use crate::storage::tablespace::Integrity;
use crate::support::finding::{Finding, Kind};

/// A sound leaf's previous and next pages.
type Links = (Option<u32>, Option<u32>);

enum Verdict {
    Live,
    /// Probably live, though nothing that is left can confirm it.
    Unconfirmed,
    Doubtful,
    Freed,
}

struct Survey<'a> {
    tree: &'a BTree,
    /// The pages that the tree names.
    named: PageSet,
    /// The live leaves that it does not.
    strays: BTreeMap<u32, Links>,
    doubtful: Vec<u32>,
    /// Pages in use that cannot be read, and so may have been leaves.
    unreadable: Vec<Finding>,
    findings: Vec<Finding>,
}

impl BTree {
    pub(super) fn survey(&self) -> Vec<Step> {
        let (mut descent, mut leaves, mut findings) = (Descent::new(self), Vec::new(), Vec::new());
        for found in &mut descent {
            match found {
                Ok(number) => leaves.push(number),
                Err(finding) => findings.push(finding.map(|error| error.also("leaves are sought by their own links"))),
            }
        }
        if self.location.root.is_none() {
            findings.push(Kind::Tree.with(crate::support::error::Error::new(
                "the index's root is lost; leaves are sought by their own links",
            )));
        }
        let is_whole = findings.is_empty();
        let (strays, doubtful, unreadable) = Default::default();
        let mut survey = Survey { tree: self, named: descent.seen, strays, doubtful, unreadable, findings };
        leaves.retain(|number| survey.is_still_in_use(*number));
        survey.find_strays(is_whole);
        let order = survey.order(leaves);
        survey.steps(&order, is_whole)
    }
}

impl Survey<'_> {
    fn links(&self, number: u32) -> Option<Links> {
        let page = self.tree.page(number, Some(0)).ok()?;
        Some((page.page().previous(), page.page().next()))
    }

    /// How many neighbours of a leaf link back to it, and how many are there to be read and do not.
    fn witnesses(&self, number: u32, (previous, next): Links) -> (usize, usize) {
        let answer = |neighbour: u32, back: fn(Links) -> Option<u32>| match self.links(neighbour) {
            Some(links) => Some(back(links) == Some(number) && neighbour != number),
            None => self.tree.space.page(neighbour).is_ok().then_some(false),
        };
        let answers =
            [previous.and_then(|at| answer(at, |links| links.1)), next.and_then(|at| answer(at, |links| links.0))];
        let count = |wanted: bool| answers.iter().filter(|answer| **answer == Some(wanted)).count();
        (count(true), count(false))
    }

    /// A stale node page can name a leaf that has since been freed.
    fn is_still_in_use(&mut self, number: u32) -> bool {
        let is_freed = self.tree.space.is_free(number) == Some(true)
            && self.links(number).is_some_and(|links| matches!(self.witnesses(number, links), (0, 1..)));
        if is_freed {
            self.findings
                .push(Kind::Tree.at(number, "the tree names this leaf, but it was freed; its rows are left out"));
            self.doubtful.push(number);
        }
        !is_freed
    }

    /// Whether a neighbour in the tree still holds this leaf's rows, as after a split that was half written.
    fn repeats_neighbour(&self, number: u32, (previous, next): Links) -> bool {
        let ends =
            self.tree.peek(number, |records| Some([records.first()?.stored_key(), records.last()?.stored_key()]));
        let repeats = |neighbour: u32| {
            let ends = ends.as_ref()?;
            self.tree.peek(neighbour, |records| Some(records.iter().any(|record| ends.contains(&record.stored_key()))))
        };
        [previous, next].into_iter().flatten().any(|at| self.named.contains(at) && repeats(at) == Some(true))
    }

    /// A leaf is freed when deletions leave it under half full, and keeps the records that moved to its neighbour.
    fn looks_merged(&self, number: u32) -> bool {
        let buffer = self.tree.space.read(number);
        let (page, is_marked) =
            (buffer.page(), |(_, header): (usize, Header)| header.info & REC_INFO_DELETED_FLAG != 0);
        // A compressed page wipes a freed record's delete mark.
        let had_deletions =
            page.chain().any(is_marked) || page.free_list().any(|found| self.tree.space.size.zip || is_marked(found));
        had_deletions && page.data_size() < page.0.len() / 2
    }

    /// A freed leaf keeps its old links, but its neighbours' links go round it.
    fn judge(&self, number: u32, links: Links, is_whole: bool) -> Verdict {
        let in_use = self.tree.space.is_free(number) == Some(false);
        match self.witnesses(number, links) {
            (0, 1..) if !in_use => Verdict::Freed,
            (0, _) if is_whole && !in_use => Verdict::Freed,
            _ if self.repeats_neighbour(number, links) => Verdict::Doubtful,
            (1.., _) => Verdict::Live,
            (0, 0) if in_use && links != (None, None) => Verdict::Live,
            (0, 0) if links != (None, None) && !self.looks_merged(number) => Verdict::Unconfirmed,
            _ => Verdict::Doubtful,
        }
    }

    fn find_strays(&mut self, is_whole: bool) {
        let (space, mut judged) = (&self.tree.space, Vec::new());
        for number in space.page_numbers() {
            let is_free = space.is_free(number);
            if self.named.contains(number) || is_free == Some(true) || number == 0 {
                continue;
            }
            let buffer = space.read(number);
            let page = buffer.page();
            if buffer.integrity != Integrity::Blank || is_free == Some(false) {
                self.unreadable.extend(buffer.integrity.finding(number));
            }
            if !buffer.integrity.is_sound() || !self.tree.owns(page) || page.level() != 0 {
                continue;
            }
            let links = (page.previous(), page.next());
            judged.push((number, links, self.judge(number, links, is_whole)));
        }
        // Two live leaves never have the same page on one side.
        let mut claims: BTreeMap<(bool, Option<u32>), usize> = BTreeMap::new();
        let sides = |(previous, next): Links| [(false, previous), (true, next)];
        let claimants = judged.iter().filter(|(.., verdict)| matches!(verdict, Verdict::Live | Verdict::Unconfirmed));
        claimants.flat_map(|(_, links, _)| sides(*links)).for_each(|side| *claims.entry(side).or_default() += 1);
        for (number, links, verdict) in judged {
            let is_contested = sides(links).iter().any(|side| claims.get(side) > Some(&1));
            let (keep, report) = match verdict {
                Verdict::Freed => continue,
                Verdict::Live if is_whole => (true, "the sibling links lead to this leaf, but the tree does not"),
                Verdict::Live => (true, ""),
                Verdict::Unconfirmed if !is_contested => {
                    (true, "its rows are printed, but nothing is left to confirm that this leaf is live")
                }
                Verdict::Unconfirmed | Verdict::Doubtful => {
                    (false, "this leaf may be a stale copy, so its rows are left out")
                }
            };
            self.findings.extend((!report.is_empty()).then(|| Kind::Tree.at(number, report)));
            if keep {
                self.strays.insert(number, links);
            } else {
                self.doubtful.push(number);
            }
        }
    }

    /// The strays in runs of siblings. A run goes on across a lost page where both sides name it.
    fn runs(&self) -> Vec<Vec<u32>> {
        let is_lost = |number: &u32| !self.named.contains(*number) && self.tree.space.page(*number).is_err();
        let mut following: BTreeMap<u32, u32> = BTreeMap::new();
        for (&number, &(previous, next)) in &self.strays {
            following.extend(previous.filter(is_lost).map(|lost| (lost, number)));
            let agrees = |next: &u32| self.strays.get(next).is_some_and(|links| links.0 == Some(number));
            following.extend(next.filter(|next| agrees(next) || is_lost(next)).map(|next| (number, next)));
        }
        let followers: BTreeSet<u32> = following.values().copied().collect();
        let all = || following.keys().chain(self.strays.keys()).copied();
        let mut placed = PageSet::default();
        // The second pass starts the runs that are loops.
        let heads = all().filter(|number| !followers.contains(number)).chain(all());
        let runs = heads.map(|head| {
            let run = std::iter::successors(Some(head), |number| following.get(number).copied());
            run.take_while(|number| placed.insert(*number)).collect::<Vec<u32>>()
        });
        runs.filter(|run| !run.is_empty()).collect()
    }

    fn first_key(&self, leaves: &[u32]) -> Option<Key> {
        leaves.iter().find_map(|number| self.tree.peek(*number, |records| Some(records.first()?.key())))
    }

    /// Puts each run among the tree's leaves: where its links say, or else where its keys do.
    fn order(&self, leaves: Vec<u32>) -> Vec<u32> {
        let position =
            |number: u32| self.named.contains(number).then(|| leaves.iter().position(|leaf| *leaf == number))?;
        let mut runs: Vec<_> = (self.runs().into_iter())
            .map(|run| {
                let previous = run.first().and_then(|head| self.strays.get(head)).map(|links| links.0);
                let next = run.last().and_then(|tail| self.strays.get(tail)).map(|links| links.1);
                let key = self.first_key(&run);
                let linked =
                    previous.flatten().and_then(position).map(|at| at + 1).or(next.flatten().and_then(position));
                let at = linked.unwrap_or_else(|| leaves.partition_point(|leaf| self.first_key(&[*leaf]) < key));
                (at, previous != Some(None), next == Some(None), key, run)
            })
            .collect();
        runs.sort();
        let (mut order, mut done) = (Vec::new(), 0);
        for (at, .., run) in runs {
            order.extend(&leaves[done..at]);
            order.extend(run);
            done = at;
        }
        order.extend(&leaves[done..]);
        order
    }

    fn steps(mut self, order: &[u32], is_whole: bool) -> Vec<Step> {
        // Only a page with odd links is read in full here. The rest are verified when their rows are.
        let mut is_readable = vec![true; order.len()];
        for (at, &number) in order.iter().enumerate() {
            let expected = (at.checked_sub(1).map(|before| order[before]), order.get(at + 1).copied());
            let (previous, next) = self.tree.space.links(number);
            if (previous, next) == expected {
                continue;
            }
            is_readable[at] = self.links(number).is_some();
            let name = |link: Option<u32>| link.map_or("none".into(), |number| format!("page {number}"));
            for (side, found, expected) in [("previous", previous, expected.0), ("next", next, expected.1)] {
                if is_readable[at] && found != expected {
                    let cause =
                        format!("its {side} link is {}, and the {side} leaf found is {}", name(found), name(expected));
                    self.findings.push(Kind::Link.at(number, cause));
                }
            }
        }
        if !is_whole {
            let in_order: BTreeSet<u32> = order.iter().copied().collect();
            self.unreadable.retain(|finding| finding.error.page().is_none_or(|number| !in_order.contains(&number)));
            self.findings.append(&mut self.unreadable);
        }

        let mut steps: Vec<Step> = self.findings.into_iter().map(Step::Report).collect();
        let readable: Vec<usize> = (0..order.len()).filter(|at| is_readable[*at]).collect();
        steps.extend(order.iter().enumerate().map(|(at, &number)| {
            let before = readable[..readable.partition_point(|other| *other < at)].last().map(|at| order[*at]);
            let after = readable.get(readable.partition_point(|other| *other <= at)).map(|at| order[*at]);
            Step::Leaf(Leaf { number, before, after, doubtful: false })
        }));
        let doubtful = |number: u32| Step::Leaf(Leaf { number, before: None, after: None, doubtful: true });
        steps.extend(self.doubtful.into_iter().map(doubtful));
        steps
    }
}
