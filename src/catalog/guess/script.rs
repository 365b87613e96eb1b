//! Which character set some stored text is likely to be in.

use crate::model::charset::{Charset, Fidelity};

/// How much of a long value is judged.
const EXCERPT: usize = 2048;
/// Fewer characters than this can pass for any language.
const FEWEST_LETTERS: usize = 12;

/// An older character set, and the characters that make up at least a given share of real text in it.
struct Language {
    set: &'static str,
    is_common: fn(char) -> bool,
    percent: usize,
}

fn is_common_russian(letter: char) -> bool {
    "оеаинтсрвл".contains(letter)
}

fn is_kana(letter: char) -> bool {
    matches!(letter, '\u{3041}'..='\u{30fc}')
}

fn is_chinese(letter: char) -> bool {
    matches!(letter, '\u{4e00}'..='\u{9fff}' | '\u{3000}'..='\u{3011}' | '\u{ff01}'..='\u{ff1f}')
}

/// The more particular tests come first, since most pairs of high bytes are some Chinese character.
const LANGUAGES: [Language; 8] = [
    Language { set: "cp1251", is_common: is_common_russian, percent: 48 },
    Language { set: "sjis", is_common: is_kana, percent: 25 },
    Language { set: "ujis", is_common: is_kana, percent: 40 },
    Language { set: "euckr", is_common: |letter| matches!(letter, '\u{ac00}'..='\u{d7a3}'), percent: 95 },
    Language { set: "koi8r", is_common: is_common_russian, percent: 48 },
    Language { set: "gb2312", is_common: is_chinese, percent: 90 },
    Language { set: "big5", is_common: is_chinese, percent: 95 },
    Language { set: "gbk", is_common: is_chinese, percent: 90 },
];

#[derive(Debug, Clone, Copy, PartialEq, Eq)]
pub(crate) enum Script {
    Ascii,
    Utf8,
    /// Single high bytes among ASCII letters, as latin1 has accents.
    Western,
    /// It reads best in the set of this name.
    Other(&'static str),
    Unknown,
}

impl Script {
    /// Whether the value says nothing of its set. A zero byte does: it is half of a UTF-16 letter.
    pub fn is_plain(value: &[u8]) -> bool {
        value.is_ascii() && !value.contains(&0)
    }

    /// The part of a value that says the most: from the word before its first byte that is not ASCII.
    pub fn excerpt(value: &[u8]) -> &[u8] {
        let first = value.iter().position(|byte| !byte.is_ascii()).unwrap_or(0);
        let onward = &value[(first & !3).saturating_sub(4)..];
        if onward.len() <= EXCERPT {
            return onward;
        }
        let starts_character = |at: &usize| onward[*at] & 0xC0 != 0x80;
        let space = onward[..EXCERPT].iter().rposition(|byte| *byte == b' ').filter(|at| *at > 8);
        &onward[..space.or_else(|| (EXCERPT - 3..=EXCERPT).rfind(starts_character)).unwrap_or(EXCERPT)]
    }

    pub fn of<'a>(values: impl Iterator<Item = &'a [u8]>) -> Self {
        let values: Vec<&[u8]> = values.filter(|value| !Self::is_plain(value)).map(Self::excerpt).collect();
        if let Some(set) = wide_set(&values) {
            return Self::Other(set);
        }
        let valid = values.iter().filter(|value| !value.is_ascii() && str::from_utf8(value).is_ok()).count();
        match values.iter().filter(|value| !value.is_ascii()).count() {
            0 => Self::Ascii,
            all if valid == all => Self::Utf8,
            all if valid * 2 > all => Self::Unknown,
            _ if is_western(&values) => Self::Western,
            // GBK holds all of GB2312, and is what such a table mostly declares.
            _ => LANGUAGES.iter().find(|language| language.fits(&values)).map_or(Self::Unknown, |language| {
                Self::Other(if language.set == "gb2312" { "gbk" } else { language.set })
            }),
        }
    }
}

/// UTF-32 or UTF-16, where most characters are ASCII with zero bytes before them.
fn wide_set(values: &[&[u8]]) -> Option<&'static str> {
    let has_width = |width: usize| {
        let characters = || values.iter().flat_map(|value| value.chunks(width));
        let is_ascii = |character: &&[u8]| matches!(character.split_last(), Some((b' '..=b'~', zeros)) if zeros.iter().all(|byte| *byte == 0));
        values.iter().all(|value| value.len() % width == 0)
            && characters().filter(is_ascii).count() * 2 > characters().count()
    };
    [(4, "utf32"), (2, "utf16")].into_iter().find(|(width, _)| has_width(*width)).map(|(_, set)| set)
}

/// Other alphabets make whole words of high bytes, and Shift JIS starts its characters with latin1's rare signs.
fn is_western(values: &[&[u8]]) -> bool {
    let runs = || values.iter().flat_map(|value| value.split(u8::is_ascii)).filter(|run| !run.is_empty());
    let is_accent = |run: &&[u8]| run.len() <= 2 && !run.iter().any(|byte| matches!(byte, 0x81..=0x90));
    runs().filter(is_accent).map(<[u8]>::len).sum::<usize>() * 10 >= runs().map(<[u8]>::len).sum::<usize>() * 8
}

impl Language {
    fn fits(&self, values: &[&[u8]]) -> bool {
        let Some(charset) = Charset::named(self.set) else { return false };
        let mut text = String::new();
        let malformed = values.iter().filter(|value| charset.convert(value, &mut text) == Fidelity::Malformed).count();
        let letters = || text.chars().filter(|letter| !letter.is_ascii() || *letter == '?');
        let (all, common) = (letters().count(), letters().filter(|letter| (self.is_common)(*letter)).count());
        malformed * 20 <= values.len() && all >= FEWEST_LETTERS && common * 100 >= all * self.percent
    }
}
