//! Splits text into the tokens of the preprocessor.

use std::rc::Rc;

use super::{Location, Result};

pub type Name = Rc<str>;

#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Kind {
    Word,
    Number,
    /// With its quotes.
    String,
    Symbol,
    /// `#pragma pack_matrix`. The text is its argument.
    Packing,
    End,
}

#[derive(Clone, Debug)]
pub struct Token {
    pub kind: Kind,
    pub text: Name,
    pub at: Location,
    /// Whether space comes before it.
    pub spaced: bool,
}

impl Token {
    pub fn is(&self, text: &str) -> bool {
        *self.text == *text
    }
}

/// Longest first. `>>` and `>>=` are here, and the parser splits them to close a template.
const SYMBOLS: [&str; 23] = [
    "<<=", ">>=", "...", "##", "::", "++", "--", "<<", ">>", "<=", ">=", "==", "!=", "&&", "||",
    "+=", "-=", "*=", "/=", "%=", "&=", "|=", "^=",
];

/// The tokens of each line that has any. A backslash or a comment can join lines.
pub fn lines(text: &str, file: usize) -> Result<Vec<Vec<Token>>> {
    let (text, line_starts) = join_continued_lines(text);
    let (mut lines, mut line) = (Vec::new(), Vec::new());
    let (mut rest, mut spaced) = (text.as_str(), false);
    while let Some(first) = rest.chars().next() {
        let offset = text.len() - rest.len();
        let at = Location { file, line: line_starts.partition_point(|&start| start <= offset) };
        let skipped = if first.is_whitespace() || first == '\u{FEFF}' {
            first.len_utf8()
        } else if rest.starts_with("//") {
            rest.find('\n').unwrap_or(rest.len())
        } else if let Some(comment) = rest.strip_prefix("/*") {
            4 + comment.find("*/").ok_or_else(|| at.error("this comment never ends"))?
        } else {
            0
        };
        if first == '\n' && !line.is_empty() {
            lines.push(std::mem::take(&mut line));
        }
        if skipped > 0 {
            (rest, spaced) = (&rest[skipped..], true);
            continue;
        }
        let (kind, length) = first_token(rest);
        line.push(Token { kind, text: rest[..length].into(), at, spaced });
        (rest, spaced) = (&rest[length..], false);
    }
    lines.extend(Some(line).filter(|line| !line.is_empty()));
    Ok(lines)
}

/// The text without its continuations, and where each line of the original starts in it.
fn join_continued_lines(text: &str) -> (String, Vec<usize>) {
    let (mut joined, mut starts) = (String::with_capacity(text.len()), Vec::new());
    for line in text.split('\n') {
        starts.push(joined.len());
        match line.trim_end_matches([' ', '\t']).strip_suffix('\\') {
            Some(continued) => joined += continued,
            None => joined.extend([line, "\n"]),
        }
    }
    (joined, starts)
}

/// The kind and length of the token that `text` starts with.
pub fn first_token(text: &str) -> (Kind, usize) {
    let in_word = |letter: char| letter.is_alphanumeric() || letter == '_';
    match text.as_bytes() {
        [b'0'..=b'9', ..] | [b'.', b'0'..=b'9', ..] => (Kind::Number, number_length(text)),
        [b'\'', b' '..=b'~', b'\'', ..] => (Kind::Number, 3),
        [b'"', ..] if let Some(length) = string_length(text) => (Kind::String, length),
        _ if text.starts_with(in_word) => {
            (Kind::Word, text.find(|letter| !in_word(letter)).unwrap_or(text.len()))
        }
        _ => match SYMBOLS.iter().find(|symbol| text.starts_with(**symbol)) {
            Some(symbol) => (Kind::Symbol, symbol.len()),
            None => (Kind::Symbol, text.chars().next().map_or(0, char::len_utf8)),
        },
    }
}

fn string_length(text: &str) -> Option<usize> {
    let mut escaped = false;
    for (index, byte) in text.bytes().enumerate().skip(1) {
        match byte {
            b'\n' => break,
            b'"' if !escaped => return Some(index + 1),
            _ => escaped = byte == b'\\' && !escaped,
        }
    }
    None
}

/// A number ends before a swizzle, as in `0.xxx` and `1.5.rr`.
fn number_length(text: &str) -> usize {
    let bytes = text.as_bytes();
    let is_hexadecimal = matches!(bytes, [b'0', b'x' | b'X', ..]);
    let mut has_point = false;
    for (index, &byte) in bytes.iter().enumerate() {
        let goes_on = match byte {
            b'.' => {
                let is_swizzle = matches!(bytes.get(index + 1), Some(b'x' | b'r'));
                !std::mem::replace(&mut has_point, true) && !is_swizzle
            }
            b'+' | b'-' => !is_hexadecimal && matches!(bytes[index - 1], b'e' | b'E'),
            b'#' => text[index..].starts_with("#INF"),
            _ => byte.is_ascii_alphanumeric() || byte == b'_',
        };
        if !goes_on {
            return index;
        }
    }
    bytes.len()
}
