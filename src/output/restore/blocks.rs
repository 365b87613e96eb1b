//! Whether a program's body is one statement, so that the server runs nothing after it.
//!
//! A `;` is harmless only inside a block. Blocks open and close where a statement starts, and so only those places are
//! followed. In doubt this sees no block, which refuses a body and never lets a wrong one pass.

use super::lexer::{Kind, Token};

/// The blocks that END names.
const NAMED_BLOCKS: [&str; 5] = ["IF", "CASE", "LOOP", "WHILE", "FOR"];

struct Walk<'a> {
    rest: &'a [Token<'a>],
    /// The keyword of each open block.
    open: Vec<&'static str>,
}

pub(super) fn is_one_statement(body: &[Token<'_>]) -> bool {
    Walk { rest: body, open: Vec::new() }.statements().is_some()
}

impl<'a> Walk<'a> {
    fn statements(&mut self) -> Option<()> {
        loop {
            while self.enter_block()? {}
            self.leave_block()?;
            match self.rest.iter().position(|token| token.is(";")) {
                None => return self.open.is_empty().then_some(()),
                Some(_) if self.open.is_empty() => return None,
                Some(end) => self.rest = &self.rest[end + 1..],
            }
        }
    }

    fn next(&mut self) -> Option<&'a Token<'a>> {
        self.rest.split_off_first().filter(|token| !token.is(";"))
    }

    /// Passes these keywords, if they come next.
    fn take(&mut self, keywords: &[&str]) -> bool {
        let matches =
            keywords.len() <= self.rest.len() && self.rest.iter().zip(keywords).all(|(token, word)| token.is(word));
        self.rest = &self.rest[if matches { keywords.len() } else { 0 }..];
        matches
    }

    fn take_any(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        keywords.iter().copied().find(|keyword| self.take(&[keyword]))
    }

    /// Passes what leads up to another statement's start, and says whether there was any such thing.
    fn enter_block(&mut self) -> Option<bool> {
        if let [label, colon, after @ ..] = self.rest
            && matches!(label.kind, Kind::Word | Kind::Name)
            && colon.is(":")
        {
            self.rest = after;
        }
        if let Some(keyword) = self.take_any(&["BEGIN", "LOOP", "REPEAT", "IF", "CASE", "WHILE", "FOR"]) {
            self.open.push(keyword);
            match keyword {
                "BEGIN" => drop(self.take(&["NOT", "ATOMIC"])),
                "IF" => self.pass_condition()?,
                "CASE" => {
                    // A CASE in its operand would have the first WHEN.
                    self.pass_one_of(&["WHEN", "CASE"]).filter(|found| *found == "WHEN")?;
                    self.pass_condition()?;
                }
                "WHILE" | "FOR" => drop(self.pass_one_of(&["DO"])?),
                _ => {}
            }
        } else if let Some(branch) = self.take_any(&["ELSEIF", "ELSIF", "WHEN", "ELSE"]) {
            self.open.last().filter(|block| matches!(**block, "IF" | "CASE"))?;
            if branch != "ELSE" {
                self.pass_condition()?;
            }
        } else if ["CONTINUE", "EXIT", "UNDO"].iter().any(|action| self.take(&["DECLARE", action, "HANDLER", "FOR"])) {
            self.pass_handled_conditions()?;
        } else {
            return Some(false);
        }
        Some(true)
    }

    fn leave_block(&mut self) -> Option<()> {
        let closed = match self.take_any(&["END", "UNTIL"]) {
            Some("END") => self.take_any(&NAMED_BLOCKS).unwrap_or("BEGIN"),
            Some(_) => "REPEAT",
            None => return self.rest.first().filter(|token| !token.is(";")).map(drop),
        };
        self.open.pop().filter(|block| *block == closed).map(drop)
    }

    /// Passes the first of these keywords that is outside brackets.
    fn pass_one_of(&mut self, keywords: &[&'static str]) -> Option<&'static str> {
        let mut depth = 0usize;
        loop {
            match self.next()? {
                token if token.is("(") => depth += 1,
                token if token.is(")") => depth = depth.checked_sub(1)?,
                token if depth == 0 && keywords.iter().any(|keyword| token.is(keyword)) => {
                    return keywords.iter().copied().find(|keyword| token.is(keyword));
                }
                _ => {}
            }
        }
    }

    /// Passes an expression and its THEN. Inside it each THEN has a WHEN; its END may be a name, and cannot be counted.
    fn pass_condition(&mut self) -> Option<()> {
        let mut awaited = 1usize;
        while awaited > 0 {
            awaited = if self.pass_one_of(&["WHEN", "THEN"])? == "WHEN" { awaited + 1 } else { awaited - 1 };
        }
        Some(())
    }

    fn pass_handled_conditions(&mut self) -> Option<()> {
        loop {
            let _ = self.take(&["SQLSTATE", "VALUE"]) || self.take(&["SQLSTATE"]) || self.take(&["NOT"]);
            self.next()?;
            if !self.take(&[","]) {
                return Some(());
            }
        }
    }
}

#[cfg(test)]
mod tests {
    use super::super::lexer::Lexer;
    use super::*;
    use crate::catalog::objects::SqlMode;
    use crate::model::charset::Charset;

    fn passes(mode: &str, body: &[u8]) -> bool {
        let lexer = Lexer { mode: &SqlMode::parse(mode).unwrap(), charset: Charset::named("latin1").unwrap() };
        lexer.tokens(body).is_ok_and(|tokens| is_one_statement(&tokens))
    }

    #[test]
    fn passes_one_statement() {
        for body in [
            "SELECT ';', \\N -- ; \\! ls",
            "BEGIN END",
            "a: BEGIN `b`: LOOP SELECT t.end, @end; END LOOP `b`; END a",
            "IF CASE WHEN end THEN IF(1, 2, 3) END THEN BEGIN DO 1; END; END IF",
            "CASE (CASE WHEN 1 THEN 2 END) WHEN 1 THEN DO 1; ELSE DO 2; END CASE",
            "BEGIN DECLARE EXIT HANDLER FOR 1062, NOT FOUND IF a THEN DO 1; END IF; END",
            "BEGIN NOT ATOMIC FOR i IN 1..3 DO DO i; END FOR; END",
        ] {
            assert!(passes("", body.as_bytes()), "{body}");
        }
    }

    #[test]
    fn refuses_a_second_statement_or_a_command() {
        for body in [
            &b"SELECT 1; DROP TABLE t"[..],
            b"BEGIN END; DROP TABLE t; BEGIN END",
            b"SELECT 1 begin; DROP TABLE t; END",
            b"IF CASE WHEN end THEN IF(1, 2, 3) END THEN DO 1; END IF; DROP TABLE t; END IF",
            b"CASE CASE a WHEN 1 THEN CASE b WHEN 1 THEN 1 END END WHEN 1 THEN DO 1; END CASE; DROP TABLE t; END CASE",
            b"IF CASE 1.WHEN 1 THEN IF(1, 2, 3) END THEN DO 1; END IF; DROP TABLE t; END IF",
            b"BEGIN DO 1; \xA0END; DROP TABLE t; END",
            b"BEGIN DO 1; /*!END*/ ; DROP TABLE t; END",
            b"BEGIN DO 1;; END",
            b"SELECT 1 \\! ls",
            b"SELECT /*+ \\! ls */ 1",
            b"SELECT 1 --\x01 '\n' \\! ls '",
            b"SELECT 'open",
            b"SELECT 1 /* open",
            b"SELECT $a$ ' $a$ \\! ls '",
            b"",
        ] {
            assert!(!passes("", body), "{}", String::from_utf8_lossy(body));
        }
    }

    #[test]
    fn strings_end_where_the_mode_says() {
        let body = br"SELECT '\'; DROP TABLE t; -- '";
        assert!(passes("", body) && !passes("NO_BACKSLASH_ESCAPES", body));
        let body = br#"SELECT "\"; DROP TABLE t; -- ""#;
        assert!(passes("", body) && !passes("ANSI", body));
    }
}
