//! The emitted kernels of random Hamiltonians, against automatic differentiation of the formula.
#![cfg(feature = "cli")]

mod fixed;
mod interpreter;
mod jet;
mod lattice;
mod linear_part;
#[path = "../../../tests/trees/mod.rs"]
mod tree;

use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

/// The same cases on every run. `PROPTEST_CASES` asks for more of them.
fn seeded() -> Config {
    let config = Config::default();
    Config {
        rng_seed: RngSeed::Fixed(2016),
        failure_persistence: None,
        max_global_rejects: 20 * config.cases,
        ..config
    }
}

fn check(what: &str, actual: &[f64], expected: &[f64]) -> Result<(), TestCaseError> {
    let close = actual
        .iter()
        .zip(expected)
        .all(|(a, b)| (a - b).abs() < 1e-8 * (1.0 + b.abs()));
    prop_assert!(
        close && actual.len() == expected.len(),
        "{what} is {actual:?}, not {expected:?}"
    );
    Ok(())
}

/// The product of row-major matrices, with `left` square.
fn product(left: &[f64], right: &[f64]) -> Vec<f64> {
    let n = left.len().isqrt();
    let columns = right.len() / n;
    (0..right.len())
        .map(|k| {
            (0..n)
                .map(|j| left[k / columns * n + j] * right[j * columns + k % columns])
                .sum()
        })
        .collect()
}
