//! What to write instead, for the mistakes that people make in formulas.

use super::diagnostic::{Diagnostic, nearest};
use super::formula::{Binary, Function};
use super::scope::Scope;
use super::tokens::{Kind, Token};

/// Explains the unknown name in `token`, which `next` follows.
pub(super) fn unknown_name(scope: &Scope, token: &Token, next: Option<&Token>) -> Diagnostic {
    let name = token.text();
    let functions = || {
        Function::ALL
            .into_iter()
            .map(Function::name)
            .chain(Binary::CALLED.map(Binary::name))
    };
    let callable = || functions().chain(["log", "sum", "quad"]);
    let is_call = next.is_some_and(|next| next.round().is_some());
    let is_indexed = next.is_some_and(|next| next.square().is_some());

    let remedy = if next.is_some_and(|next| next.is(':')) {
        "formulas have no Rust paths: write `pi` or `sin(x)`, and pass constants in `params = […]`"
            .to_owned()
    } else if let Some(spelling) = other_spelling(&name, is_call) {
        format!("write `{spelling}`")
    } else if let Some(function) = callable().find(|function| function.eq_ignore_ascii_case(&name))
    {
        format!("write `{function}(…)`")
    } else if is_call {
        let list = functions().collect::<Vec<_>>().join(", ");
        return token.error(format!(
            "unknown function `{name}`; the functions are {list}"
        ));
    } else if let Some((left, right)) = as_two_names(scope, &name).filter(|_| !is_indexed) {
        format!("for a product, write `{left}*{right}`")
    } else if let Some(similar) = nearest(&name, scope.names()) {
        format!("did you mean `{similar}`? Otherwise {}", scope.advice)
    } else {
        scope.advice.to_owned()
    };
    token.error(format!("unknown name `{name}`; {remedy}"))
}

fn as_two_names<'n>(scope: &Scope, name: &'n str) -> Option<(&'n str, &'n str)> {
    name.char_indices()
        .map(|(middle, _)| name.split_at(middle))
        .find(|(left, right)| scope.get(left).is_some() && scope.get(right).is_some())
}

/// Our spelling of what other languages call `name`.
fn other_spelling(name: &str, is_call: bool) -> Option<&'static str> {
    Some(match (name.to_lowercase().as_str(), is_call) {
        ("e", false) => "exp(x)` for e^x, or declare it in `params = […]",
        ("pow" | "powi" | "powf" | "power", true) => "x^n",
        ("arctan", _) => "atan(x)",
        ("sech", true) => "1/cosh(x)",
        ("arcsin", _) => "asin(x)",
        ("arccos", _) => "acos(x)",
        ("arctan2", _) => "atan2(y, x)",
        ("fabs", true) => "abs(x)",
        ("sgn" | "signum", true) => "sign(x)",
        ("exp_m1", true) => "expm1(x)",
        ("ln_1p" | "ln1p", true) => "log1p(x)",
        _ => return None,
    })
}

/// Explains why the formula that ends in `last` cannot go on with `rest`.
pub(super) fn leftover(last: &Token, rest: &[Token]) -> Diagnostic {
    let token = &rest[0];
    let (left, right) = (last.text(), token.text());
    match (&token.kind, rest.get(1).and_then(Token::word)) {
        (Kind::Punct('.'), Some(method)) => {
            if let (Kind::Literal(_), Some(exponent)) = (&last.kind, as_exponent(&rest[1..])) {
                return token.error(format!(
                    "a digit must follow this point; write `{left}.0{exponent}`"
                ));
            }
            let exponent = rest.get(2).and_then(Token::round);
            let spelling = match (method, exponent) {
                ("powi" | "powf" | "pow", Some([exponent])) => {
                    format!("{left}^{}", exponent.text())
                }
                ("powi" | "powf" | "pow", _) => format!("{left}^(…)"),
                ("recip", _) => format!("1/{left}"),
                _ if Function::named(method).is_some() => format!("{method}({left})"),
                _ => "sin(x)`, `x^2` or `k*x".to_owned(),
            };
            rest[1].error(format!(
                "formulas have no methods or fields; write `{spelling}`"
            ))
        }
        (Kind::Square(_), _) => token.error(format!(
            "`{left}` takes no index; declare an array as `q[n]`, and group with round brackets"
        )),
        (Kind::Punct(_) | Kind::Curly, _) => token.error(format!(
            "unexpected `{right}`; the operators are `+`, `-`, `*`, `/` and `^`"
        )),
        _ => token.error(format!(
            "an operator is missing; for a product, write `{left}*{right}`"
        )),
    }
}

/// The exponent of a number that `tokens` begin with. Rust reads `e3` as one token and `e-3` as three.
fn as_exponent(tokens: &[Token]) -> Option<String> {
    let length = match tokens {
        [letter, sign, ..] if letter.text().len() == 1 && (sign.is('-') || sign.is('+')) => 3,
        _ => 1,
    };
    let text: String = tokens.get(..length)?.iter().map(Token::text).collect();
    let digits = text
        .strip_prefix(['e', 'E'])?
        .trim_start_matches(['+', '-']);
    digits
        .starts_with(|c: char| c.is_ascii_digit())
        .then_some(text)
}
