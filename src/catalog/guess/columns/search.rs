//! The cheapest run of columns that uses up every record: a beam search from the first byte to the last.

use std::collections::{BTreeMap, HashSet};
use std::rc::Rc;

use super::Step;
use super::steps::{Course, Position, fingerprint};

/// How many positions are followed for each count of bytes read, and how many bits they may be behind the best. The
/// second pair is for when every position that the first one keeps comes to a dead end.
const BEAMS: [(usize, f64); 2] = [(12, 150.0), (64, 600.0)];
/// InnoDB's limit.
const MOST_COLUMNS: usize = 1020;

/// Some columns from the records' start.
struct Path {
    position: Position,
    last: Option<(Rc<Path>, Step)>,
    columns: usize,
}

struct Candidate {
    cost: f64,
    before: Rc<Path>,
    step: Step,
}

/// The columns and their cost. `budget` counts the positions that may still be looked at.
pub(super) fn cheapest(course: &mut Course<'_>, budget: &mut usize) -> Option<(f64, Vec<Step>)> {
    let (cost, end) = BEAMS.into_iter().find_map(|beam| search(course, beam, budget))?;
    let mut steps: Vec<Step> =
        std::iter::successors(end.last.as_ref(), |(before, _)| before.last.as_ref()).map(|(_, step)| *step).collect();
    steps.reverse();
    Some((cost, steps))
}

fn search(course: &mut Course<'_>, (width, margin): (usize, f64), budget: &mut usize) -> Option<(f64, Rc<Path>)> {
    // By the bytes read, and then by the columns since that take none.
    let mut pending: BTreeMap<(usize, usize), Vec<Candidate>> = BTreeMap::new();
    let mut best: Option<(f64, Rc<Path>)> = None;
    let mut kept = vec![(0.0, Rc::new(Path { position: course.start(), last: None, columns: 0 }))];
    let mut progress = (0, 0);
    loop {
        for (cost, path) in kept {
            *budget = budget.checked_sub(1)?;
            if course.is_end(&path.position) && best.as_ref().is_none_or(|(least, _)| cost < *least) {
                best = Some((cost, path.clone()));
            }
            for (step, more, bytes) in course.steps(&path.position).into_iter().filter(|_| path.columns < MOST_COLUMNS)
            {
                let next = if bytes == 0 { (progress.0, progress.1 + 1) } else { (progress.0 + bytes, 0) };
                pending.entry(next).or_default().push(Candidate { cost: cost + more, before: path.clone(), step });
            }
        }
        let Some((next, candidates)) = pending.pop_first() else { return best };
        (progress, kept) = (next, leading(course, candidates, width, margin));
    }
}

/// The cheapest way to each of the most promising positions.
fn leading(course: &Course<'_>, mut candidates: Vec<Candidate>, width: usize, margin: f64) -> Vec<(f64, Rc<Path>)> {
    candidates.sort_by(|one, other| one.cost.total_cmp(&other.cost));
    let (limit, mut seen) = (candidates.first().map_or(0.0, |first| first.cost) + margin, HashSet::new());
    let follow = |Candidate { cost, before, step }: Candidate| {
        let (position, columns) = (course.after(&before.position, &step), before.columns + 1);
        seen.insert(fingerprint(&position))
            .then(|| (cost, Rc::new(Path { position, last: Some((before, step)), columns })))
    };
    candidates.into_iter().take_while(|candidate| candidate.cost <= limit).filter_map(follow).take(width).collect()
}
