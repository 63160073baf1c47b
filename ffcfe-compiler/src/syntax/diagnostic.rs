//! Mistakes, and where they were made.

use proc_macro2::Span;

/// The position of one of the user's tokens. Later stages carry it only to report mistakes.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Place(pub(crate) Span);

impl Place {
    /// The whole invocation, for what is missing from it.
    pub(crate) fn invocation() -> Self {
        Self(Span::call_site())
    }

    pub(crate) fn error(self, message: impl Into<String>) -> Diagnostic {
        Diagnostic {
            place: self,
            message: message.into(),
        }
    }
}

/// The first mistake in an invocation.
#[derive(Clone, Debug)]
pub(crate) struct Diagnostic {
    pub(crate) place: Place,
    pub(crate) message: String,
}

pub(crate) type Checked<T> = Result<T, Diagnostic>;

/// The candidate that `word` is most likely a misspelling of.
pub(super) fn nearest<'a>(
    word: &str,
    candidates: impl IntoIterator<Item = &'a str>,
) -> Option<&'a str> {
    let word = word.to_lowercase();
    let length = word.chars().count();
    // Any single letter is one edit away from any other, so only its case may differ.
    let tolerance = if length == 1 { 0 } else { 1 + length / 6 };
    candidates
        .into_iter()
        .filter(|candidate| candidate.chars().count().abs_diff(length) <= tolerance)
        .map(|candidate| {
            (
                strsim::osa_distance(&word, &candidate.to_lowercase()),
                candidate,
            )
        })
        .filter(|&(distance, _)| distance <= tolerance)
        .min_by_key(|&(distance, _)| distance)
        .map(|(_, candidate)| candidate)
}
