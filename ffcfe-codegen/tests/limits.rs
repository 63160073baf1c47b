//! Huge and senseless input works or is refused; it never hangs or crashes the compiler.
#![cfg(feature = "cli")]

use std::time::{Duration, Instant};

use ffcfe_codegen::{expand, expand_source};
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::{Config, RngSeed};

/// The message of the refusal, if there is one. Test threads have a quarter of rustc's stack.
fn outcome(arguments: &str) -> Option<String> {
    let start = Instant::now();
    let outcome = expand_source(arguments).err().map(|error| error.message);
    // Far above the time that it takes, even on a busy machine, and far below a hang.
    assert!(start.elapsed() < Duration::from_secs(10), "too slow");
    outcome
}

fn system(rest: &str) -> String {
    format!("TF, r = 4, q = [a, b, c], p = [d, e, f], {rest}")
}

#[track_caller]
fn refuses(rest: &str, limit: &str) {
    let message = outcome(&system(rest)).expect("it is accepted");
    assert!(message.contains(limit), "{message}");
}

fn joined(count: usize, separator: &str, item: impl Fn(usize) -> String) -> String {
    (1..=count).map(item).collect::<Vec<_>>().join(separator)
}

#[test]
fn nesting_is_bounded() {
    let nested = |open: &str, close: &str, depth| {
        format!("H = {}a{}", open.repeat(depth), close.repeat(depth))
    };
    for (open, close) in [
        ("(", ")"),
        ("sin(", ")"),
        ("-", ""),
        ("b^", ""),
        ("(1 + b*cos(", "))"),
    ] {
        refuses(&nested(open, close, 10_000), "limit of");
        refuses(&nested(open, close, 100), "100 levels");
        assert_eq!(outcome(&system(&nested(open, close, 24))), None, "{open}");
    }
    assert_eq!(outcome(&system(&nested("(", ")", 99))), None);
    let chain = |length| joined(length, ", ", |k| format!("let x{k} = x{} + 1", k - 1));
    refuses(
        &format!("let x0 = a, {}, H = x1", chain(1000)),
        "100 levels",
    );
}

#[test]
fn length_is_bounded() {
    refuses(
        &format!("H = {}", joined(100_000, " + ", |_| "a".into())),
        "50000 tokens",
    );
    assert_eq!(
        outcome(&system(&format!(
            "H = {}",
            joined(20_000, " + ", |_| "a".into())
        ))),
        None
    );
    refuses(
        &format!(
            "H = {}",
            joined(2000, " + ", |k| format!("cos({k}*a + b*c)"))
        ),
        "limit of",
    );
    refuses(
        &format!("H = {}", joined(2000, " * ", |k| format!("sin(a + {k})"))),
        "limit of",
    );
}

#[test]
fn numbers_are_bounded() {
    refuses("H = a*2^2^2^2^2^2", "1e308");
    refuses("H = a*1e999999999", "1e308");
    refuses("H = a*1e-999", "1e-307");
    refuses("H = 1e308*a^4", "1e308");
    refuses("H = ((a^1000)^1000)^1000", "1000000");
    refuses(
        &format!("H = a*({})", joined(5000, " + ", |k| format!("1/{k}"))),
        "4096 bits",
    );
    assert_eq!(outcome(&system("H = a^2*1.0001^10000")), None);
}

#[test]
fn high_powers_stay_whole() {
    refuses("H = a^100000", "gauss(s)");
    assert_eq!(outcome(&system("integrals = gauss(8), H = a^100000")), None);
    refuses("integrals = moments, H = (a + b + c)^20", "8000 products");
    let power = "q = [a, b, c], p = [d, e, f], H = (a + b + c + d + e + f)^60";
    // Multiplied out, it has eight million terms.
    let code = expand_source(&format!("CFE, r = 2, {power}")).unwrap();
    assert!(code.matches(" * ").count() < 100);
}

#[test]
fn shared_subexpressions_are_not_copied() {
    // Written out, each of these has 2⁴⁰ terms.
    let doubling = joined(40, ", ", |k| {
        format!("let x{k} = (x{0} + a)*b + x{0}", k - 1)
    });
    assert_eq!(
        outcome(&system(&format!(
            "integrals = gauss(4), let x0 = c, {doubling}, H = x40"
        ))),
        None
    );
    let spreading = joined(25, ", ", |k| {
        format!("let x{k}(i) = x{0}(2*i) + x{0}(2*i + 1)", k - 1)
    });
    let lattice =
        format!("CFE, r = 2, q = [q[n]], p = [p[n]], let x0(i) = q[i], {spreading}, H = x25(0)");
    assert!(outcome(&lattice).unwrap().contains("limit of"));
}

#[test]
fn nested_sums_are_bounded() {
    let nested = |depth: usize, bound: &str| {
        let sums = joined(depth, "", |k| format!("sum(i{k} in 0..{bound}, "));
        outcome(&format!(
            "CFE, r = 2, q = [q[n]], p = [p[n]], H = exp(t)*{sums}0{}",
            ")".repeat(depth)
        ))
    };
    assert_eq!(nested(8, "n"), None);
    assert!(nested(9, "n").unwrap().contains("8 nested sums"));
    // Each is short enough to be written out.
    assert!(nested(40, "4").unwrap().contains("limit of"));
}

#[test]
fn the_code_of_a_lattice_does_not_grow_with_its_sites() {
    let lines = |n: usize| {
        let energy = format!("sum(i in 0..{n}, p[i]^2 + (q[(i + 1) % {n}] - q[i])^4)");
        expand_source(&format!(
            "TF, r = 3, q = [q[{n}]], p = [p[{n}]], H = {energy}"
        ))
        .unwrap()
        .lines()
        .count()
    };
    assert_eq!(lines(100), lines(100_000));
}

const VALID: [&str; 6] = [
    "span [ 1 , cos ( w * t ) , sin ( w * t ) ] , omega = 2 , h = 1 / 2 , name = pub ( crate ) M , scalar = f32",
    "CFE , r = 2 , q = [ q ] , p = [ p ] , params = [ k ] , let d = q - k ; H = p ^ 2 / 2 + d ^ 4 - sqrt ( 1 + q * q )",
    "CFE , r = 1 , integrals = moments , y = [ q , p ] , S = [ [ 0 , 2 ] , [ - 2 , 0 ] ] , H = q * p ^ 2 + cos ( t )",
    "CFE , r = 1 , q = [ q [ n ] ] , p = [ p [ n ] ] , params = [ k [ 2 * n ] ] , operators = [ m ] , \
     let d ( i ) = q [ ( i + 1 ) % n ] * i , H = quad ( m , p ) + sum ( i in 0 .. n - 1 , k [ i ] * d ( i - 1 ) ^ 2 )",
    "CFE , r = 1 , q = [ q [ n , 2 ] ] , p = [ p [ n , 2 ] ] , indices = [ b [ m ] ] , let f ( i , s ) = s * q [ i , 0 ] , \
     H = sum ( i in 0 .. m , sum ( j in i .. b [ i ] , f ( b [ j ] , sum ( k in 0 .. 2 , q [ j , k ] ) ) ) ) , force = [ - p [ i , k ] ]",
    "CFE , r = 1 , y = [ q , p ] , S = [ [ 0 , q ] , [ - q , 0 ] ] , H = q * p , force = [ 0 , t * p ]",
];
const STRANGE: &str = "0 1 - - ^ ** % . ..= # ! = == ; ' 'a r#fn _ self Self pub type ω π 1e400 0.0 2q 0b1 'c' \"s\" b\"s\" { } \
    -1 2147483647 99999999999999999999 TF3 gauss #[doc=\"d\"] #[cfg] () []";

fn word() -> impl Strategy<Value = &'static str> {
    select(
        VALID
            .iter()
            .chain([&STRANGE])
            .flat_map(|text| text.split_whitespace())
            .collect::<Vec<_>>(),
    )
}

/// The output is valid Rust, with at most one error in it.
fn survives(words: &[&str]) -> Result<(), TestCaseError> {
    let Ok(tokens) = format!("::ffcfe; {}", words.join(" ")).parse() else {
        return Err(TestCaseError::reject("not tokens"));
    };
    let output = expand(tokens);
    prop_assert!(output.to_string().matches("compile_error").count() <= 1);
    // What is inside an attribute is for rustc to judge.
    prop_assert!(words.contains(&"#") || syn::parse2::<syn::File>(output).is_ok());
    Ok(())
}

fn seeded() -> Config {
    let cases = 16 * Config::default().cases;
    Config {
        cases,
        max_global_rejects: 20 * cases,
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        ..Config::default()
    }
}

proptest! {
    #![proptest_config(seeded())]

    #[test]
    fn random_tokens_never_panic(words in prop::collection::vec(word(), 0..16)) {
        survives(&words)?;
    }

    /// Random tokens alone seldom get past the first check.
    #[test]
    fn damaged_invocations_never_panic(valid in select(&VALID[..]), edits in prop::collection::vec((any::<Index>(), 0..3, word()), 1..3)) {
        let mut words: Vec<_> = valid.split_whitespace().collect();
        for (position, edit, word) in edits {
            let position = position.index(words.len());
            match edit {
                0 => words.insert(position, word),
                1 => words[position] = word,
                _ => drop(words.remove(position)),
            }
        }
        survives(&words)?;
    }
}

#[test]
fn the_undamaged_invocations_are_valid() {
    for valid in VALID {
        assert_eq!(outcome(valid), None);
    }
}
