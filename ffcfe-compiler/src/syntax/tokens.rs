//! Rust's token trees, reduced to what the grammar distinguishes.

use proc_macro2::{Delimiter, TokenStream, TokenTree};

use super::diagnostic::{Checked, Diagnostic, Place};

/// The deepest nesting of brackets, signs, powers and `let`s. It bounds every recursion.
pub(super) const MAX_NESTING: usize = 100;
const MAX_TOKENS: usize = 50_000;

pub(super) struct Token {
    pub(super) kind: Kind,
    pub(super) tree: TokenTree,
}

pub(super) enum Kind {
    Word(String),
    Literal(String),
    Punct(char),
    /// Round brackets, or another macro's invisible ones around a formula.
    Round(Vec<Token>),
    Square(Vec<Token>),
    Curly,
}

impl Token {
    pub(super) fn place(&self) -> Place {
        Place(self.tree.span())
    }

    pub(super) fn error(&self, message: impl Into<String>) -> Diagnostic {
        self.place().error(message)
    }

    pub(super) fn is(&self, punct: char) -> bool {
        matches!(self.kind, Kind::Punct(own) if own == punct)
    }

    pub(super) fn word(&self) -> Option<&str> {
        match &self.kind {
            Kind::Word(word) => Some(word),
            _ => None,
        }
    }

    pub(super) fn round(&self) -> Option<&[Token]> {
        match &self.kind {
            Kind::Round(inside) => Some(inside),
            _ => None,
        }
    }

    pub(super) fn square(&self) -> Option<&[Token]> {
        match &self.kind {
            Kind::Square(inside) => Some(inside),
            _ => None,
        }
    }

    /// The token as messages quote it.
    pub(super) fn text(&self) -> String {
        match &self.kind {
            Kind::Word(text) | Kind::Literal(text) => text.clone(),
            Kind::Punct(punct) => punct.to_string(),
            Kind::Round(_) => "(…)".into(),
            Kind::Square(_) => "[…]".into(),
            Kind::Curly => "{…}".into(),
        }
    }
}

pub(super) fn too_deep(place: Place) -> Diagnostic {
    place.error(format!(
        "this is nested deeper than the limit of {MAX_NESTING} levels; flatten the formula"
    ))
}

/// The tokens, and whether they keep to the limits. Even if not, they still tell the type's name.
pub(super) fn read(stream: TokenStream) -> (Vec<Token>, Checked<()>) {
    let mut reader = Reader {
        count: 0,
        verdict: Ok(()),
    };
    (reader.read(stream, 0), reader.verdict)
}

struct Reader {
    count: usize,
    verdict: Checked<()>,
}

impl Reader {
    fn read(&mut self, stream: TokenStream, depth: usize) -> Vec<Token> {
        let mut tokens = Vec::new();
        for tree in stream {
            self.count += 1;
            if self.count == MAX_TOKENS + 1 && self.verdict.is_ok() {
                self.verdict = Err(Place(tree.span()).error(format!(
                    "the arguments pass the limit of {MAX_TOKENS} tokens here; write repeated terms with `sum(i in 0..n, …)`"
                )));
            }
            let kind = match &tree {
                TokenTree::Ident(ident) => {
                    Kind::Word(ident.to_string().trim_start_matches("r#").to_owned())
                }
                TokenTree::Literal(literal) => Kind::Literal(literal.to_string()),
                TokenTree::Punct(punct) => Kind::Punct(punct.as_char()),
                TokenTree::Group(group) if depth == MAX_NESTING => {
                    if self.verdict.is_ok() {
                        self.verdict = Err(too_deep(Place(group.span_open())));
                    }
                    continue;
                }
                TokenTree::Group(group) => {
                    let inside = self.read(group.stream(), depth + 1);
                    match group.delimiter() {
                        Delimiter::None if !needs_brackets(&inside) => {
                            tokens.extend(inside);
                            continue;
                        }
                        Delimiter::None | Delimiter::Parenthesis => Kind::Round(inside),
                        Delimiter::Bracket => Kind::Square(inside),
                        Delimiter::Brace => Kind::Curly,
                    }
                }
            };
            tokens.push(Token { kind, tree });
        }
        tokens
    }
}

/// Whether a fragment from another macro is arithmetic: `$x^2` must square all of `a + b`, while a
/// visibility, a list, a range or `r = 3` reads as if it had been typed in place.
fn needs_brackets(fragment: &[Token]) -> bool {
    let has = |puncts: &str| {
        fragment
            .iter()
            .any(|token| puncts.chars().any(|punct| token.is(punct)))
    };
    has("+-*/^%") && !has("=.,")
}

/// The items of a list that may end in a comma.
pub(super) fn items(tokens: &[Token]) -> Checked<Vec<&[Token]>> {
    tokens
        .split_inclusive(|token| token.is(','))
        .map(|item| match item {
            [comma] if comma.is(',') => {
                Err(comma.error("nothing stands before this comma; remove it"))
            }
            [item @ .., comma] if comma.is(',') => Ok(item),
            item => Ok(item),
        })
        .collect()
}

/// Removes the attributes, which doc comments also arrive as, from the front of `tokens`.
pub(super) fn take_attributes(tokens: &mut &[Token]) -> Vec<TokenStream> {
    let mut attributes = Vec::new();
    while let [hash, body, rest @ ..] = tokens
        && hash.is('#')
        && body.square().is_some()
    {
        attributes.push([hash.tree.clone(), body.tree.clone()].into_iter().collect());
        *tokens = rest;
    }
    attributes
}
