//! What can be told of an expression without evaluating it: the columns and functions in it, and its shape.

use super::ast::PartitionScheme;
use super::lexer::Lexer;
use super::parse::Parser;
use super::script::{ANY_VERSION, MAX_TOKENS};
use super::token::{Kind, Token};
use crate::model::schema::ASSUMED_MARIADB;
use crate::support::error::{Result, bail};

/// Words of the expression grammar that are no operators. A column may have some of these names too.
const KEYWORDS: &str = "NULL TRUE FALSE UNKNOWN BINARY INTERVAL ESCAPE SOUNDS MEMBER OF BOTH LEADING TRAILING DATE TIME \
    TIMESTAMP DATETIME YEAR QUARTER MONTH WEEK DAY HOUR MINUTE SECOND MICROSECOND YEAR_MONTH DAY_HOUR DAY_MINUTE \
    DAY_SECOND DAY_MICROSECOND HOUR_MINUTE HOUR_SECOND HOUR_MICROSECOND MINUTE_SECOND MINUTE_MICROSECOND \
    SECOND_MICROSECOND AT ZONE CASE END";
/// What may be the type in CONVERT(x, SIGNED).
const CONVERSION_TYPES: &str = "SIGNED UNSIGNED INTEGER CHAR DECIMAL JSON DOUBLE";
/// Functions that need no brackets.
const BARE_FUNCTIONS: &str = "CURRENT_TIMESTAMP CURRENT_DATE CURRENT_TIME CURRENT_USER LOCALTIME LOCALTIMESTAMP \
    UTC_DATE UTC_TIME UTC_TIMESTAMP SELECT @";
const SEPARATORS: &str = ", WHEN THEN ELSE END FROM FOR";
/// What follows these, as far as the closing bracket, is a type or a character set.
const TYPE_OPENERS: &str = "AS USING RETURNING";
/// From the loosest to the tightest.
const OPERATORS: [&str; 11] = [
    "OR ||",
    "XOR",
    "AND &&",
    "NOT",
    "= <=> < > <= >= <> != IS LIKE REGEXP RLIKE IN BETWEEN",
    "|",
    "&",
    "<< >>",
    "+ -",
    "* / % DIV MOD",
    "^ ! ~ COLLATE",
];
/// Spellings that the server prints in another way.
const SYNONYMS: [(&str, &str); 11] = [
    ("!=", "<>"),
    ("||", "or"),
    ("&&", "and"),
    ("mod", "%"),
    ("lcase", "lower"),
    ("ucase", "upper"),
    ("substring", "substr"),
    ("power", "pow"),
    ("ceil", "ceiling"),
    ("character_length", "char_length"),
    ("day", "dayofmonth"),
];

#[derive(Debug, Default)]
pub(crate) struct Expression {
    /// Names that can only be columns, in lower case, each once.
    pub columns: Vec<String>,
    /// Keywords that are columns where the table has one of that name.
    possible_columns: Vec<String>,
    /// In lower case.
    pub functions: Vec<String>,
    /// In postfix order, so that spacing, quotes and needless brackets make no difference.
    shape: Vec<String>,
}

/// An operator that waits for its right side, or an open bracket with the function that it belongs to.
enum Pending {
    Operator(usize, String),
    Bracket(Option<String>),
}

fn tokens_of(text: &str) -> impl Iterator<Item = Token<'_>> {
    let mut lexer = Lexer::new(text.as_bytes(), ANY_VERSION);
    std::iter::from_fn(move || lexer.next_token().ok()?)
}

/// Reads a table's partitioning clause, as SHOW CREATE TABLE prints it. MariaDB's grammar of it includes MySQL's.
pub(crate) fn partition_scheme(clause: &str) -> Result<PartitionScheme> {
    let tokens: Vec<_> = tokens_of(clause).take(MAX_TOKENS + 1).collect();
    if tokens.len() > MAX_TOKENS {
        bail!("it has more than {MAX_TOKENS} words and symbols");
    }
    Parser::new(clause.as_bytes(), &tokens, ASSUMED_MARIADB).partition_scheme()
}

impl Expression {
    pub fn of(text: &str) -> Self {
        let tokens: Vec<_> = tokens_of(text).collect();
        let mut reader = Reader { rest: &tokens, ..Reader::default() };
        while let Some(token) = reader.rest.split_off_first() {
            reader.previous = Some(reader.read(token));
        }
        reader.flush(0);
        let mut expression = reader.expression;
        for names in [&mut expression.columns, &mut expression.possible_columns, &mut expression.functions] {
            names.sort_unstable();
            names.dedup();
        }
        expression
    }

    /// Every name in it that may be a column's, in lower case.
    pub fn names(&self) -> impl Iterator<Item = &String> {
        self.columns.iter().chain(&self.possible_columns)
    }

    pub fn is_same_as(&self, other: &Self) -> bool {
        self.shape == other.shape
    }

    /// The function applied last, where the whole expression is a call.
    pub fn outermost(&self) -> Option<&str> {
        self.shape.last().map(String::as_str)
    }

    pub fn is_lone_column(&self) -> bool {
        self.shape.len() == 1 && self.columns.len() == 1
    }
}

/// Puts tokens in postfix order, by the shunting-yard method.
#[derive(Default)]
struct Reader<'t> {
    expression: Expression,
    rest: &'t [Token<'t>],
    previous: Option<&'t Token<'t>>,
    pending: Vec<Pending>,
    /// While a type is being read, how many operators and brackets were waiting when it started.
    type_depth: Option<usize>,
}

impl<'t> Reader<'t> {
    /// Returns the last token that it took.
    fn read(&mut self, token: &'t Token<'t>) -> &'t Token<'t> {
        let word = String::from_utf8_lossy(&token.value(false)).to_lowercase();
        let next = self.rest.first();
        let is_call = token.kind == Kind::Word && next.is_some_and(|next| next.is("("));
        if token.is("(") {
            self.pending.push(Pending::Bracket(None));
        } else if token.is(")") {
            self.close_bracket();
        } else if self.type_depth.is_some() || token.is_any(TYPE_OPENERS) {
            self.word_of_type(token, word);
        } else if token.is_any(SEPARATORS) {
            self.flush(0);
            self.expression.possible_columns.push(word);
        } else if let Some(path) = next.filter(|_| token.is_any("-> ->>")) {
            self.expression.shape.extend([literal(path), "json_extract".into()]);
            self.expression.shape.extend(token.is("->>").then(|| "json_unquote".into()));
            return self.rest.split_off_first().unwrap_or(token);
        } else if let Some(level) = self.operator_level(token) {
            self.operator(token, &word, level);
        } else if is_call && !token.is_any("CASE INTERVAL OF") {
            self.pending.push(Pending::Bracket(Some(usual_spelling(&word))));
            self.expression.functions.push(word);
            return self.rest.split_off_first().unwrap_or(token);
        } else {
            self.operand(token, word);
        }
        token
    }

    fn follows(&self, words: &str) -> bool {
        self.previous.is_some_and(|previous| previous.is_any(words))
    }

    fn wants_operand(&self) -> bool {
        let opens = |previous: &Token| previous.kind == Kind::Symbol && !previous.is(")");
        self.previous.is_none_or(opens) || self.follows("AND OR NOT WHEN THEN ELSE")
    }

    fn close_bracket(&mut self) {
        self.flush(0);
        if let Some(Pending::Bracket(Some(function))) = self.pending.pop() {
            self.expression.shape.push(function);
        }
        self.type_depth = self.type_depth.filter(|depth| self.pending.len() >= *depth);
    }

    fn word_of_type(&mut self, token: &Token, word: String) {
        self.flush(0);
        self.type_depth.get_or_insert(self.pending.len());
        // The server adds the connection's character set to a cast that names none.
        if !token.is("CHARSET") && !self.follows("CHARSET") {
            self.expression.shape.push(word);
        }
    }

    /// MOD is a function too.
    fn operator_level(&self, token: &Token) -> Option<usize> {
        let level = OPERATORS.iter().position(|operators| token.is_any(operators));
        level.filter(|_| !(token.is("MOD") && self.wants_operand()))
    }

    fn operator(&mut self, token: &Token, word: &str, level: usize) {
        let is_prefix = self.wants_operand();
        if !is_prefix {
            self.flush(level);
        }
        let level = if is_prefix && token.is_any("+ -") { OPERATORS.len() } else { level };
        self.pending.push(Pending::Operator(level, usual_spelling(word)));
    }

    fn operand(&mut self, token: &Token, word: String) {
        let next = self.rest.first();
        let before_string = next.is_some_and(|next| matches!(next.kind, Kind::String | Kind::BinaryLiteral));
        let is_introducer = token.kind == Kind::Word && before_string && (word.starts_with('_') || word == "n");
        if is_introducer || token.is(".") || next.is_some_and(|next| next.is(".")) {
            return;
        }
        match token.kind {
            Kind::String | Kind::DoubleQuoted => return self.expression.shape.push(literal(token)),
            _ if token.is_any(BARE_FUNCTIONS) => self.expression.functions.push(word.clone()),
            _ if self.follows("COLLATE @") => {}
            Kind::Word if token.is_any(KEYWORDS) || token.is_any(CONVERSION_TYPES) => {
                self.expression.possible_columns.push(word.clone());
            }
            Kind::Word | Kind::Backquoted => self.expression.columns.push(word.clone()),
            _ => {}
        }
        self.expression.shape.push(word);
    }

    /// Emits the waiting operators that bind at least as tightly as this level.
    fn flush(&mut self, level: usize) {
        let binds = |top: &mut Pending| matches!(top, Pending::Operator(waiting, _) if *waiting >= level);
        while let Some(Pending::Operator(_, operator)) = self.pending.pop_if(binds) {
            self.expression.shape.push(operator);
        }
    }
}

fn usual_spelling(word: &str) -> String {
    SYNONYMS.iter().find(|(synonym, _)| *synonym == word).map_or(word, |(_, usual)| usual).to_owned()
}

fn literal(token: &Token) -> String {
    format!("'{}", String::from_utf8_lossy(&token.value(true)))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_expression_is_the_same_as_the_servers_text_of_it() {
        let same = |typed, printed| Expression::of(typed).is_same_as(&Expression::of(printed));
        assert!(same("a + B * -2", "(`a` + (`b` * -(2)))"));
        assert!(same("j->>'$.a'", "json_unquote(json_extract(`j`,_utf8mb4'$.a'))"));
        assert!(same("CASE WHEN a > 1 THEN 1 ELSE 2 END", "(case when (`a` > 1) then 1 else 2 end)"));
        assert!(!same("(a + b) * 2", "(`a` + (`b` * 2))"));
        assert!(!same("concat(a, 'X')", "concat(`a`,_utf8mb4'x')"));
    }

    #[test]
    fn tells_columns_from_other_words() {
        let expression = Expression::of("CAST(a AS CHAR(5) CHARSET latin1) COLLATE latin1_bin < t.b + INTERVAL 1 DAY");
        assert_eq!(expression.columns, ["a", "b"]);
    }
}
