//! Text from a file, made safe for a terminal.

use std::borrow::Cow;
use std::fmt::Write;

/// Control characters, and the marks that reorder or break a line on screen.
pub(crate) fn is_unprintable(character: char) -> bool {
    character.is_control()
        || matches!(character, '\u{61c}' | '\u{200e}' | '\u{200f}' | '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// The text with everything escaped that a terminal would act on.
pub(crate) fn printable(text: &str) -> Cow<'_, str> {
    if !text.contains(is_unprintable) {
        return Cow::Borrowed(text);
    }
    let mut shown = String::with_capacity(text.len() + 8);
    for character in text.chars() {
        let _ = match character {
            '\0' | '\t' | '\n' | '\r' => write!(shown, "{}", character.escape_debug()),
            '\u{1}'..='\u{1f}' | '\u{7f}' => write!(shown, "\\x{:02x}", u32::from(character)),
            _ if is_unprintable(character) => write!(shown, "{}", character.escape_unicode()),
            _ => shown.write_char(character),
        };
    }
    Cow::Owned(shown)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_what_a_terminal_acts_on() {
        assert_eq!(printable("a\x1b[2J\n\u{9b}\u{202e}회"), "a\\x1b[2J\\n\\u{9b}\\u{202e}회");
    }
}
