//! Tokens to a tree, by recursive descent.

mod annotations;
mod declarations;
mod expressions;
mod statements;

use std::collections::HashSet;

use super::syntax::{Expression, Item};
use super::token::{Kind, Name, Token};
use super::{Fault, Location, Result};

/// How deep the tree may be. Each operator of a chain such as `a + b + c` is a level.
const MAX_DEPTH: usize = 2000;

#[derive(Default)]
struct Parser {
    /// The last is of [`Kind::End`].
    tokens: Vec<Token>,
    position: usize,
    depth: usize,
    /// From which position on matrices are row-major or not, by `#pragma pack_matrix`.
    packings: Vec<(usize, bool)>,
    /// Empty, or like `outer::inner::`.
    namespace: String,
    /// The names of the user's types so far, without namespaces. They tell casts from brackets.
    types: HashSet<Name>,
    /// The methods that have a `this`, for their definitions outside the structure.
    methods: HashSet<Name>,
    items: Vec<Item>,
}

/// Parses a whole source.
pub fn items(tokens: Vec<Token>) -> Result<Vec<Item>> {
    let end = tokens.last().map(|last| last.at).unwrap_or_default();
    let mut parser = Parser::new(tokens, end);
    while parser.peek().kind != Kind::End {
        parser.item()?;
    }
    Ok(parser.items)
}

/// Parses tokens that are one expression.
pub fn expression(tokens: Vec<Token>, at: Location) -> Result<Expression> {
    let mut parser = Parser::new(tokens, at);
    let expression = parser.expression()?;
    if parser.peek().kind == Kind::End { Ok(expression) } else { Err(parser.expected("no more")) }
}

impl Parser {
    fn new(tokens: Vec<Token>, end: Location) -> Self {
        let mut parser = Self::default();
        for token in tokens {
            match token.kind {
                Kind::Packing => parser.packings.push((parser.tokens.len(), token.is("row_major"))),
                _ => parser.tokens.push(token),
            }
        }
        parser.tokens.push(Token { kind: Kind::End, text: "".into(), at: end, spaced: false });
        parser
    }

    fn ahead(&self, distance: usize) -> &Token {
        &self.tokens[(self.position + distance).min(self.tokens.len() - 1)]
    }

    fn peek(&self) -> &Token {
        self.ahead(0)
    }

    fn at(&self) -> Location {
        self.peek().at
    }

    fn advance(&mut self) -> Token {
        let token = self.peek().clone();
        self.position = (self.position + 1).min(self.tokens.len() - 1);
        token
    }

    /// Takes the next token if it is `text`.
    fn eat(&mut self, text: &str) -> bool {
        let found = self.peek().is(text);
        self.position += usize::from(found);
        found
    }

    fn expect(&mut self, text: &str) -> Result<()> {
        if self.eat(text) {
            return Ok(());
        }
        let mut fault = self.expected(&format!("`{text}`"));
        if text == ";" {
            // It belongs on the line of what it ends.
            fault.at = self.tokens[self.position.saturating_sub(1)].at;
        }
        Err(fault)
    }

    fn expected(&self, what: &str) -> Fault {
        self.at().error(match self.peek() {
            Token { kind: Kind::End, .. } => format!("expected {what}, but the text ends"),
            Token { text, .. } => format!("expected {what}, not `{}`", text.escape_debug()),
        })
    }

    fn word(&mut self) -> Result<Name> {
        match self.peek().kind {
            Kind::Word => Ok(self.advance().text),
            _ => Err(self.expected("a name")),
        }
    }

    /// A name with its namespaces.
    fn path(&mut self) -> Result<Name> {
        let mut path = String::from(if self.eat("::") { "::" } else { "" });
        path += &self.word()?;
        while self.eat("::") {
            path.extend(["::", &self.word()?]);
        }
        Ok(path.into())
    }

    fn descend(&mut self) -> Result<()> {
        self.depth += 1;
        if self.depth > MAX_DEPTH {
            Err(self.at().error("this is nested too deeply"))
        } else {
            Ok(())
        }
    }

    /// Runs `parse` one level down.
    fn nested<T>(&mut self, parse: impl FnOnce(&mut Self) -> Result<T>) -> Result<T> {
        let depth = self.depth;
        let parsed = self.descend().and_then(|()| parse(self));
        self.depth = depth;
        parsed
    }

    /// Parses what commas separate, up to and with `close`.
    fn list<T>(&mut self, close: &str, parse: fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        let mut all = Vec::new();
        while !self.eat(close) {
            all.push(parse(self)?);
            if !self.eat(",") {
                self.expect(close)?;
                break;
            }
        }
        Ok(all)
    }

    /// Skips from `open` to the `close` that matches it.
    fn skip_brackets(&mut self, open: &str, close: &str) -> Result<()> {
        self.expect(open)?;
        let mut depth = 1;
        while depth > 0 {
            if self.peek().kind == Kind::End {
                return self.expect(close);
            }
            let token = self.advance();
            depth += i32::from(token.is(open)) - i32::from(token.is(close));
        }
        Ok(())
    }
}
