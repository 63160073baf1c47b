//! Numbers, read exactly.

use super::diagnostic::{Checked, Place};
use crate::number::Rational;

const SUFFIXES: [&str; 15] = [
    "", "f32", "f64", "i8", "i16", "i32", "i64", "i128", "isize", "u8", "u16", "u32", "u64",
    "u128", "usize",
];

/// The value of a decimal literal. A type suffix is ignored: `0.1f32` is still one tenth.
pub(super) fn number(text: &str, place: Place) -> Checked<Rational> {
    let (digits, suffix) = text.split_at(numeric_length(text));
    if digits.is_empty() {
        return Err(place.error("expected a number; write a formula without quotes"));
    }
    if ["0x", "0o", "0b"]
        .iter()
        .any(|prefix| text.starts_with(prefix))
    {
        return Err(place.error("write this number in decimal"));
    }
    if !SUFFIXES.contains(&suffix) {
        return Err(place.error(format!(
            "an operator is missing; for a product, write `{digits}*{suffix}`"
        )));
    }
    Rational::from_decimal(digits)
        .filter(|value| value.is_zero() || value.to_f64().is_normal())
        .ok_or_else(|| place.error("this number passes the limits of `f64`, 1e-307 and 1e308, or of 4000 digits; rescale the problem"))
}

/// The length of `text` without its suffix.
fn numeric_length(text: &str) -> usize {
    let run = |from: usize, extra: &str| {
        let rest = &text[from..];
        from + rest
            .find(|c: char| !c.is_ascii_digit() && !extra.contains(c))
            .unwrap_or(rest.len())
    };
    // Only another procedural macro can make a literal with a sign.
    let mantissa = run(0, "-._");
    let exponent = text[mantissa..]
        .strip_prefix(['e', 'E'])
        .filter(|_| mantissa > 0);
    match exponent {
        Some(exponent)
            if exponent.starts_with(|c: char| c.is_ascii_digit() || "+-_".contains(c)) =>
        {
            run(mantissa + 1, "+-_")
        }
        _ => mantissa,
    }
}
