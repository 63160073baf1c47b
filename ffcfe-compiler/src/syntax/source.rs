//! Text in place of the compiler's tokens, for the command.

use std::fmt;

use proc_macro2::{LineColumn, TokenStream, TokenTree};

use super::diagnostic::Diagnostic;
use super::{space, tokens};
use crate::method::Space;

/// A mistake in a text. It prints as `line:column: message`.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct SourceError {
    /// The line, counted from 1.
    pub line: usize,
    /// The column in characters, counted from 1.
    pub column: usize,
    /// What is wrong, and what to write instead.
    pub message: String,
}

impl fmt::Display for SourceError {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{}:{}: {}", self.line, self.column, self.message)
    }
}

impl std::error::Error for SourceError {}

impl SourceError {
    fn at(position: LineColumn, message: String) -> Self {
        Self {
            line: position.line.max(1),
            column: position.column + 1,
            message,
        }
    }
}

impl From<Diagnostic> for SourceError {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::at(diagnostic.place.0.start(), diagnostic.message)
    }
}

/// Reads a space that is written as in the macro, such as `span[1, cos(w*t), sin(w*t)]`.
///
/// # Errors
/// If the text is not a span, or the span is not invariant under shifts of time.
pub fn parse_span(text: &str) -> Result<Space, SourceError> {
    let (tokens, within_limits) = tokens::read(lex(text)?);
    within_limits?;
    if tokens.is_empty() {
        return Err(SourceError {
            line: 1,
            column: 1,
            message: "expected `span[…]`".to_owned(),
        });
    }
    Ok(space::span(&tokens)?)
}

/// The macro's arguments, which `text` holds either bare or inside one `ffcfe_method!(…)`.
pub(crate) fn arguments_in(text: &str) -> Result<TokenStream, SourceError> {
    let stream = lex(text)?;
    let trees: Vec<_> = stream.clone().into_iter().collect();
    let mut calls = trees.windows(3).filter_map(|window| match window {
        [
            TokenTree::Ident(name),
            TokenTree::Punct(bang),
            TokenTree::Group(arguments),
        ] if name == "ffcfe_method" && bang.as_char() == '!' => Some((name, arguments)),
        _ => None,
    });
    match (calls.next(), calls.next()) {
        (None, _) => Ok(stream),
        (Some((_, arguments)), None) => Ok(arguments.stream()),
        (_, Some((name, _))) => Err(SourceError::at(
            name.span().start(),
            "this is a second invocation; keep one".to_owned(),
        )),
    }
}

fn lex(text: &str) -> Result<TokenStream, SourceError> {
    let text = text.trim_start_matches('\u{feff}');
    text.parse().map_err(|error: proc_macro2::LexError| {
        let position = error.span().start();
        let line = text.lines().nth(position.line.saturating_sub(1));
        let culprit = line.and_then(|line| line.chars().nth(position.column));
        SourceError::at(
            position,
            culprit.map_or_else(|| "the text ends too early".to_owned(), explain),
        )
    })
}

/// The remedy for a character at which Rust's lexer stops.
fn explain(culprit: char) -> String {
    let spelling = match culprit {
        '(' | '[' | '{' => return format!("this `{culprit}` is never closed"),
        ')' | ']' | '}' => {
            return format!("this `{culprit}` does not match the bracket that is open");
        }
        '−' | '–' | '—' | '‐' => "-",
        '×' | '·' | '⋅' | '∗' => "*",
        '÷' | '∕' | '⁄' => "/",
        '²' => "^2",
        '³' => "^3",
        '¹' | '⁰' | '⁴'..='⁻' => "^n",
        '₀'..='₉' => "q1` or `q[1]",
        '½' => "1/2",
        '¼' => "1/4",
        '√' => "sqrt(x)",
        '∑' => "sum(i in 0..n, …)",
        _ => {
            return format!(
                "no Rust token starts with `{culprit}` here; write the formula with names, numbers and `+ - * / ^`"
            );
        }
    };
    format!("`{culprit}` is not a Rust token; write `{spelling}`")
}
