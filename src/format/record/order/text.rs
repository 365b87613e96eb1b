//! Two texts compared by their collation, as far as its weights for single characters can tell.

use std::borrow::Cow;
use std::cmp::Ordering;
use std::str::Chars;

use super::weights::Weights;
use crate::model::charset::{Charset, Collation, Fidelity};
use crate::model::schema::{Column, ColumnType, Origin, Table};

/// More bytes than the letters that any collation sorts as one, such as Hungarian's "ddzs".
const LONGEST_CONTRACTION: usize = 6;

#[derive(Clone, Copy)]
enum Scale {
    /// Only equal bytes are known to be equal.
    Unknown,
    Bytes,
    CodePoints,
    /// With whether texts of equal weight are equal. Otherwise accents or case decide, in a later pass.
    Weights(&'static Weights, bool),
}

pub(super) struct TextOrder {
    charset: &'static Charset,
    scale: Scale,
    /// Whether the shorter text counts as filled up with spaces.
    pads: bool,
    /// A CHAR is stored with spaces after it, which servers treat differently under NO PAD.
    is_char: bool,
}

/// Whether a CREATE TABLE gets this collation without naming it, from a server that it does not name either.
fn is_some_default(collation: &Collation) -> bool {
    collation.is_default || ["_general_ci", "_uca1400_ai_ci"].iter().any(|ending| collation.name.ends_with(ending))
}

fn scale(collation: &Collation, table: &Table) -> Scale {
    let charset = collation.charset;
    let is_assumed = table.origin == Origin::CreateTable && is_some_default(collation);
    if is_assumed || (table.is_mariadb() && collation.name.contains("_0900_")) {
        return Scale::Unknown;
    }
    let is_unicode = charset.is_utf8() || charset.min_width > 1;
    if collation.name.ends_with("_bin") {
        return if charset.is_utf8() || charset.max_width == 1 { Scale::Bytes } else { Scale::CodePoints };
    }
    let name =
        if is_unicode { collation.name.trim_start_matches(charset.name) } else { collation.name }.replace("_nopad", "");
    let first_pass = ["_as_cs", "_as_ci", "_ai_cs"].iter().find_map(|ending| name.strip_suffix(ending));
    let weights = Weights::named(&first_pass.map_or(name.clone(), |language| format!("{language}_ai_ci")));
    weights.map_or(Scale::Unknown, |weights| Scale::Weights(weights, first_pass.is_none()))
}

/// Bytes as their own weights.
fn bytes(text: &[u8]) -> impl Iterator<Item = Option<u8>> {
    text.iter().copied().map(Some)
}

impl TextOrder {
    pub fn of(column: &Column, table: &Table) -> Self {
        let (collation, is_char) = (column.collation, matches!(column.kind, ColumnType::Char { .. }));
        Self { charset: collation.charset, scale: scale(collation, table), pads: collation.pads, is_char }
    }

    pub fn compare(&self, one: &[u8], other: &[u8]) -> Option<Ordering> {
        let trimmed = |text| if self.is_char || self.pads { self.charset.trim_padding(text) } else { text };
        let (one, other) = (trimmed(one), trimmed(other));
        let shared = one.iter().zip(other).take_while(|(left, right)| left == right).count();
        if shared == one.len() && shared == other.len() {
            return Some(Ordering::Equal);
        }
        match self.scale {
            Scale::Unknown => None,
            Scale::Bytes => match (one.get(shared), other.get(shared)) {
                (Some(left), Some(right)) => Some(left.cmp(right)),
                _ => self.by_weights(bytes(&one[shared..]), bytes(&other[shared..]), b" "),
            },
            // The multi-byte sets of East Asia sort their own codes, which are Unicode's only in ASCII.
            Scale::CodePoints if self.charset.min_width == 1 && !(one.is_ascii() && other.is_ascii()) => None,
            Scale::CodePoints => {
                let (one, other) = (self.decoded(one)?, self.decoded(other)?);
                self.by_weights(bytes(one.as_bytes()), bytes(other.as_bytes()), b" ")
            }
            Scale::Weights(weights, is_only_pass) => {
                let can_skip = self.charset.min_width == 1 && one[..shared].is_ascii();
                let skipped = if can_skip { shared.saturating_sub(LONGEST_CONTRACTION) } else { 0 };
                let (one, other) = (self.decoded(&one[skipped..])?, self.decoded(&other[skipped..])?);
                let ordering =
                    self.by_weights(Weigher::new(weights, &one), Weigher::new(weights, &other), weights.of(' ')?);
                ordering.filter(|ordering| is_only_pass || ordering.is_ne())
            }
        }
    }

    fn decoded<'a>(&self, bytes: &'a [u8]) -> Option<Cow<'a, str>> {
        if self.charset.is_utf8() || (self.charset.extends_ascii() && bytes.is_ascii()) {
            return std::str::from_utf8(bytes).ok().map(Cow::Borrowed);
        }
        let mut text = String::new();
        (self.charset.convert(bytes, &mut text) == Fidelity::Exact).then_some(text.into())
    }

    /// Compares two runs of weights, in which `None` stands for the first that is not known.
    fn by_weights<W: Iterator<Item = Option<u8>>>(&self, mut one: W, mut other: W, space: &[u8]) -> Option<Ordering> {
        loop {
            match (one.next(), other.next()) {
                (None, None) => return Some(Ordering::Equal),
                (Some(left), None) => return self.against_nothing(std::iter::once(left).chain(one), space),
                (None, Some(right)) => {
                    return self.against_nothing(std::iter::once(right).chain(other), space).map(Ordering::reverse);
                }
                (Some(left), Some(right)) if left? != right? => return Some(left.cmp(&right)),
                _ => {}
            }
        }
    }

    /// How a text compares with one that is equal to it but for `rest`.
    fn against_nothing(&self, mut rest: impl Iterator<Item = Option<u8>>, space: &[u8]) -> Option<Ordering> {
        if !self.pads && !self.is_char {
            return rest.next()?.map(|_| Ordering::Greater);
        }
        let difference = rest.zip(space.iter().cycle()).find(|(weight, space)| *weight != Some(**space));
        let ordering = difference.map_or(Some(Ordering::Equal), |(weight, space)| Some(weight?.cmp(space)));
        ordering.filter(|ordering| self.pads || ordering.is_gt())
    }
}

/// The bytes of a text's weights. A character counts only if the next is known too, since the two might sort as one.
struct Weigher<'a> {
    weights: &'a Weights,
    rest: Chars<'a>,
    /// The weight of the character after the current one; `None` at the end.
    ahead: Option<Option<&'a [u8]>>,
    current: std::slice::Iter<'a, u8>,
}

impl<'a> Weigher<'a> {
    fn new(weights: &'a Weights, text: &'a str) -> Self {
        let mut rest = text.chars();
        Self { weights, ahead: rest.next().map(|first| weights.of(first)), rest, current: [].iter() }
    }
}

impl Iterator for Weigher<'_> {
    type Item = Option<u8>;

    #[inline(always)]
    fn next(&mut self) -> Option<Option<u8>> {
        loop {
            if let Some(byte) = self.current.next() {
                return Some(Some(*byte));
            }
            let (weight, ahead) = (self.ahead?, self.rest.next().map(|next| self.weights.of(next)));
            let Some(weight) = weight.filter(|_| ahead != Some(None)) else { return Some(None) };
            (self.current, self.ahead) = (weight.iter(), ahead);
        }
    }
}
