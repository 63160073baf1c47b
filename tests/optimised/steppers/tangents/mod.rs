//! Derivatives of runs, against closed forms, identities and differences of whole runs.

mod exponents;
mod jacobians;
mod params;

use ffcfe::{Error, Problem, Stepper};

use crate::fixtures::*;

type Matrix = Vec<Vec<f64>>;

/// The derivatives of `end` at `x`, as `[i][j]`, by central differences of fourth order.
fn differences(x: &[f64], gap: f64, end: impl Fn(&[f64]) -> Vec<f64>) -> Matrix {
    let column = |j: usize| {
        let [a, b, c, d] = [-2.0, -1.0, 1.0, 2.0].map(|gaps| {
            let mut x = x.to_vec();
            x[j] += gaps * gap;
            end(&x)
        });
        Vec::from_iter((0..a.len()).map(|i| (a[i] - d[i] + 8.0 * (c[i] - b[i])) / (12.0 * gap)))
    };
    let columns: Matrix = (0..x.len()).map(column).collect();
    (0..columns[0].len())
        .map(|i| columns.iter().map(|column| column[i]).collect())
        .collect()
}

fn end<P: Problem<Scalar = f64>>(run: Result<Stepper<P>, Error>, t: f64) -> Vec<f64> {
    let mut run = run.unwrap();
    run.advance_to(t).unwrap();
    run.state().as_ref().to_vec()
}

/// The `tolerance` is relative to the largest entry.
#[track_caller]
fn assert_matches(found: &Matrix, expected: &Matrix, tolerance: f64) {
    let expected = expected.concat();
    assert_close(
        &found.concat(),
        &expected,
        tolerance * distance(&expected, &vec![0.0; expected.len()]),
    );
}
