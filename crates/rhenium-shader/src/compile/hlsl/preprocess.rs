//! The C preprocessor.

use std::collections::{HashMap, HashSet};
use std::rc::Rc;

use super::token::{self, Kind, Name, Token};
use super::{Fault, Location, Result, condition};
use crate::Stage;
use crate::compile::files::Files;

/// A few lines of macros can stand for any number of tokens.
const MAX_EXPANDED_TOKENS: usize = 1 << 22;
const MAX_NESTED_CALLS: usize = 200;

struct Macro {
    /// The last is `__VA_ARGS__` if it takes any number.
    parameters: Option<Vec<Name>>,
    body: Vec<Token>,
}

/// An `#if` whose `#endif` has not come yet.
struct Conditional {
    at: Location,
    is_taken: bool,
    /// Whether no later branch may be taken.
    is_decided: bool,
}

#[derive(Clone)]
enum Pending {
    Token(Token),
    /// The name of a macro that was met inside its own expansion, and so is never expanded.
    Inert(Token),
    /// The end of this macro's expansion.
    EndOf(Name),
}

impl Pending {
    fn token(&self) -> Option<&Token> {
        match self {
            Self::Token(token) | Self::Inert(token) => Some(token),
            Self::EndOf(_) => None,
        }
    }
}

struct Preprocessor<'a, 'b> {
    files: &'a mut Files<'b>,
    macros: HashMap<Name, Rc<Macro>>,
    expanding: HashSet<Name>,
    /// The texts of the files that have `#pragma once`.
    once: HashSet<String>,
    expanded_tokens: usize,
    counter: usize,
    output: Vec<Token>,
}

pub fn run(files: &mut Files, defines: &[(String, String)], stage: Stage) -> Result<Vec<Token>> {
    let mut this = Preprocessor {
        files,
        macros: HashMap::new(),
        expanding: HashSet::new(),
        once: HashSet::new(),
        expanded_tokens: 0,
        counter: 0,
        output: Vec::new(),
    };
    let mut text = predefined(stage);
    text.extend(defines.iter().map(|(name, value)| format!("{name} {value}\n")));
    let unlocated = |fault| Fault { at: Location::default(), ..fault };
    for line in token::lines(&text, 0).map_err(unlocated)? {
        this.define(&line, Location::default())?;
    }
    this.file(0)?;
    Ok(this.output)
}

/// DXC's macros, without those that would promise HLSL 2021.
fn predefined(stage: Stage) -> String {
    let stages = ["PIXEL", "VERTEX", "GEOMETRY", "HULL", "DOMAIN", "COMPUTE"];
    let current = match stage {
        Stage::Fragment => 0,
        Stage::Vertex => 1,
        Stage::Geometry => 2,
        Stage::TessControl => 3,
        Stage::TessEvaluation => 4,
        Stage::Compute => 5,
    };
    let mut text = format!(
        "__spirv__ 1\n__HLSL_VERSION 2018\n__SHADER_TARGET_MAJOR 6\n__SHADER_TARGET_MINOR 0\n\
         __SHADER_TARGET_STAGE {current}\n"
    );
    text.extend((0..).zip(stages).map(|(n, name)| format!("__SHADER_STAGE_{name} {n}\n")));
    text
}

impl Preprocessor<'_, '_> {
    fn file(&mut self, file: usize) -> Result<()> {
        let mut open: Vec<Conditional> = Vec::new();
        // The arguments of a macro may span lines, and conditionals too.
        let mut text = Vec::new();
        for line in token::lines(self.files.text(file), file)? {
            let is_taken = open.last().is_none_or(|innermost| innermost.is_taken);
            let (at, directive, rest) = match &line[..] {
                [hash, name, rest @ ..] if hash.is("#") => (hash.at, &*name.text, rest),
                [hash] if hash.is("#") => continue,
                _ => {
                    text.extend(line.into_iter().filter(|_| is_taken));
                    continue;
                }
            };
            let no_if = || at.error(format!("#{directive} has no #if"));
            match directive {
                "if" | "ifdef" | "ifndef" => {
                    let holds = is_taken && self.holds(directive, rest, at)?;
                    open.push(Conditional { at, is_taken: holds, is_decided: holds || !is_taken });
                }
                "elif" | "else" => {
                    let last = open.last_mut().ok_or_else(no_if)?;
                    last.is_taken = !last.is_decided && self.holds(directive, rest, at)?;
                    last.is_decided |= last.is_taken;
                }
                "endif" => _ = open.pop().ok_or_else(no_if)?,
                _ if !is_taken => {}
                _ => {
                    let expanded = self.expand_all(std::mem::take(&mut text))?;
                    self.output.extend(expanded);
                    self.directive(directive, rest, at)?;
                }
            }
        }
        if let Some(unclosed) = open.pop() {
            return Err(unclosed.at.error("no #endif closes this"));
        }
        let expanded = self.expand_all(text)?;
        self.output.extend(expanded);
        Ok(())
    }

    fn directive(&mut self, directive: &str, rest: &[Token], at: Location) -> Result<()> {
        match (directive, rest) {
            ("define", _) => self.define(rest, at)?,
            ("undef", [name, ..]) => drop(self.macros.remove(&name.text)),
            ("include", _) => self.include(rest, at)?,
            ("error", _) => return Err(at.error(format!("#error {}", spell(rest)))),
            ("pragma", [word, ..]) if word.is("once") => {
                self.once.insert(self.files.text(at.file).to_owned());
            }
            ("pragma", [word, _, order, ..]) if word.is("pack_matrix") => {
                self.output.push(Token { kind: Kind::Packing, ..order.clone() });
            }
            ("pragma", [word, ..]) if word.is("push_macro") || word.is("pop_macro") => {
                return Err(at.needs_dxc(format!("#pragma {}", word.text)));
            }
            // Errors give the lines of the files as they are.
            ("pragma" | "line" | "warning", _) => {}
            _ if directive.starts_with(|first: char| first.is_ascii_digit()) => {}
            _ => return Err(at.error(format!("#{directive} is not a directive"))),
        }
        Ok(())
    }

    fn define(&mut self, tokens: &[Token], at: Location) -> Result<()> {
        let Some((name, mut body)) = tokens.split_first().filter(|(n, _)| n.kind == Kind::Word)
        else {
            return Err(at.error("#define needs a name"));
        };
        let mut parameters = None;
        if body.first().is_some_and(|next| next.is("(") && !next.spaced) {
            let end = body.iter().position(|token| token.is(")"));
            let end = end.ok_or_else(|| at.error("the macro's parameters have no `)`"))?;
            let names = body[1..end].iter().filter(|token| !token.is(","));
            let names = names.map(|token| match token.is("...") {
                true => "__VA_ARGS__".into(),
                false => token.text.clone(),
            });
            parameters = Some(names.collect());
            body = &body[end + 1..];
        }
        self.macros.insert(name.text.clone(), Rc::new(Macro { parameters, body: body.to_vec() }));
        Ok(())
    }

    fn include(&mut self, tokens: &[Token], at: Location) -> Result<()> {
        let spelled = match tokens.first() {
            Some(first) if first.kind == Kind::Word => spell(&self.expand_all(tokens.to_vec())?),
            _ => spell(tokens),
        };
        let between = |open: char, close: char| spelled.strip_prefix(open)?.split(close).next();
        let name = between('"', '"').or_else(|| between('<', '>'));
        let name = name.ok_or_else(|| at.error("#include needs \"a file\" or <a file>"))?;
        let file = self.files.include(name, spelled.starts_with('"'), at.file);
        let file =
            file.map_err(|error| Fault { at, kind: error.kind(), message: error.to_string() })?;
        if self.once.contains(self.files.text(file)) { Ok(()) } else { self.file(file) }
    }

    /// Whether the branch that a directive opens is taken.
    fn holds(&mut self, directive: &str, tokens: &[Token], at: Location) -> Result<bool> {
        match (directive, tokens) {
            ("else", _) => Ok(true),
            ("ifdef", [name, ..]) => Ok(self.macros.contains_key(&name.text)),
            ("ifndef", [name, ..]) => Ok(!self.macros.contains_key(&name.text)),
            _ => {
                let input = tokens.iter().cloned().map(Pending::Token).collect();
                let expanded = self.expand(input, true, 0)?;
                condition::holds(expanded.iter().filter_map(Pending::token).cloned().collect(), at)
            }
        }
    }

    fn expand_all(&mut self, tokens: Vec<Token>) -> Result<Vec<Token>> {
        let expanded = self.expand(tokens.into_iter().map(Pending::Token).collect(), false, 0)?;
        Ok(expanded.iter().filter_map(Pending::token).cloned().collect())
    }

    /// Takes the next token from a stack, and ends the expansions that come before it.
    fn next(&mut self, stack: &mut Vec<Pending>) -> Option<Pending> {
        loop {
            match stack.pop()? {
                Pending::EndOf(name) => drop(self.expanding.remove(&name)),
                Pending::Token(token) if self.expanding.contains(&token.text) => {
                    return Some(Pending::Inert(token));
                }
                other => return Some(other),
            }
        }
    }

    fn expand(
        &mut self,
        mut stack: Vec<Pending>,
        in_condition: bool,
        depth: usize,
    ) -> Result<Vec<Pending>> {
        stack.reverse();
        let mut output = Vec::new();
        while let Some(next) = self.next(&mut stack) {
            let name = match next {
                Pending::Token(token) if token.kind == Kind::Word => token,
                other => {
                    output.push(other);
                    continue;
                }
            };
            if let Some(number) = self.built_in(&name, in_condition, &mut stack) {
                let text = number.to_string().into();
                output.push(Pending::Token(Token { kind: Kind::Number, text, ..name }));
                continue;
            }
            let is_called =
                || stack.iter().rev().find_map(Pending::token).is_some_and(|next| next.is("("));
            let found = self.macros.get(&name.text).cloned();
            let Some(found) = found.filter(|found| found.parameters.is_none() || is_called())
            else {
                output.push(Pending::Token(name));
                continue;
            };
            let arguments = match &found.parameters {
                Some(parameters) => self.arguments(&name, parameters, &mut stack)?,
                None => Vec::new(),
            };
            let body = self.substitute(&name, &found, &arguments, in_condition, depth)?;
            self.expanded_tokens += 1 + body.len() + arguments.iter().map(Vec::len).sum::<usize>();
            if self.expanded_tokens > MAX_EXPANDED_TOKENS {
                return Err(name.at.error("the macros expand to too much text"));
            }
            self.expanding.insert(name.text.clone());
            stack.push(Pending::EndOf(name.text));
            stack.extend(body.into_iter().rev());
        }
        Ok(output)
    }

    /// The value of a macro that has no definition.
    fn built_in(
        &mut self,
        name: &Token,
        in_condition: bool,
        stack: &mut Vec<Pending>,
    ) -> Option<usize> {
        match &*name.text {
            "__LINE__" => Some(name.at.line),
            "__COUNTER__" => {
                self.counter += 1;
                Some(self.counter - 1)
            }
            "defined" if in_condition => {
                let mut operand = self.next(stack)?;
                if operand.token()?.is("(") {
                    operand = self.next(stack)?;
                    self.next(stack)?;
                }
                Some(self.macros.contains_key(&operand.token()?.text).into())
            }
            _ => None,
        }
    }

    fn arguments(
        &mut self,
        name: &Token,
        parameters: &[Name],
        stack: &mut Vec<Pending>,
    ) -> Result<Vec<Vec<Pending>>> {
        let is_variadic = parameters.last().is_some_and(|last| &**last == "__VA_ARGS__");
        let (mut arguments, mut current, mut depth) = (Vec::new(), Vec::new(), 0);
        self.next(stack);
        loop {
            let unclosed = || name.at.error(format!("the call of {} has no `)`", name.text));
            let next = self.next(stack).ok_or_else(unclosed)?;
            let takes_the_rest = is_variadic && arguments.len() + 1 == parameters.len();
            match next.token().map_or("", |token| &token.text) {
                ")" if depth == 0 => break,
                "," if depth == 0 && !takes_the_rest => {
                    arguments.push(std::mem::take(&mut current));
                    continue;
                }
                "(" => depth += 1,
                ")" => depth -= 1,
                _ => {}
            }
            current.push(next);
        }
        if !(parameters.is_empty() && current.is_empty()) {
            arguments.push(current);
        }
        if is_variadic && arguments.len() + 1 == parameters.len() {
            arguments.push(Vec::new());
        }
        if arguments.len() != parameters.len() {
            let (name, at, count) = (&name.text, name.at, parameters.len());
            return Err(at.error(format!("the macro {name} takes {count} arguments")));
        }
        Ok(arguments)
    }

    /// The body of a macro with its arguments in place, and with `#` and `##` applied.
    fn substitute(
        &mut self,
        name: &Token,
        found: &Macro,
        arguments: &[Vec<Pending>],
        in_condition: bool,
        depth: usize,
    ) -> Result<Vec<Pending>> {
        if depth > MAX_NESTED_CALLS {
            return Err(name.at.error("the calls of macros nest too deeply"));
        }
        let position = |token: &Token| {
            found.parameters.iter().flatten().position(|parameter| *parameter == token.text)
        };
        let mut expanded: Vec<Option<Vec<Pending>>> = vec![None; arguments.len()];
        let mut output: Vec<Pending> = Vec::new();
        let (mut body, mut pastes, mut left_is_empty) = (found.body.iter().peekable(), false, true);
        while let Some(token) = body.next() {
            if token.is("##") {
                pastes = true;
                continue;
            }
            let quoted = body.peek().filter(|_| token.is("#")).and_then(|next| position(next));
            let is_pasted = pastes || body.peek().is_some_and(|next| next.is("##"));
            let mut piece = match (quoted, position(token)) {
                (Some(index), _) => {
                    body.next();
                    let tokens = arguments[index].iter().filter_map(Pending::token);
                    let text = format!("\"{}\"", spell(tokens)).into();
                    vec![Pending::Token(Token { kind: Kind::String, text, ..name.clone() })]
                }
                (_, Some(index)) if is_pasted => arguments[index].clone(),
                (_, Some(index)) => match &expanded[index] {
                    Some(tokens) => tokens.clone(),
                    None => {
                        let tokens = self.expand(arguments[index].clone(), in_condition, depth + 1);
                        expanded[index].insert(tokens?).clone()
                    }
                },
                _ => vec![Pending::Token(Token { at: name.at, ..token.clone() })],
            };
            let (joins, is_empty) = (pastes && !left_is_empty, piece.is_empty());
            if joins && let Some(left) = output.last().and_then(Pending::token).cloned() {
                if let Some(right) = piece.first().and_then(Pending::token) {
                    // What does not make one token stays two, as in Microsoft's compilers.
                    let text = format!("{}{}", left.text, right.text);
                    let (kind, length) = token::first_token(&text);
                    if length == text.len() {
                        output.pop();
                        piece[0] = Pending::Token(Token { kind, text: text.into(), ..left });
                    }
                } else if left.is(",") && token.is("__VA_ARGS__") {
                    output.pop();
                }
            }
            (pastes, left_is_empty) = (false, is_empty && !joins);
            output.extend(piece);
            if output.len() > MAX_EXPANDED_TOKENS {
                break;
            }
        }
        Ok(output)
    }
}

fn spell<'a>(tokens: impl IntoIterator<Item = &'a Token>) -> String {
    let pieces = tokens.into_iter().flat_map(|t| [if t.spaced { " " } else { "" }, &t.text]);
    String::from_iter(pieces).trim_start().to_owned()
}
