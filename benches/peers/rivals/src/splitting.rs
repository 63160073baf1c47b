//! The splitting loop, for any scheme and any exact flow.

use crate::protocol::Request;
use crate::schemes::{Part, Scheme};

/// So that no vector straddles two cache lines.
#[repr(align(64))]
struct Aligned<T>(T);

/// q and p.
pub type State<const N: usize> = [[f64; N]; 2];

/// A problem split into a part with an exact flow, and a kick.
pub trait Flow<const N: usize> {
    /// All of a stage that does not depend on the state.
    type Stage;

    /// A kick for the time `kick`, then the flow for the time `after`. A stage may leave the end of
    /// its flow to the next one, which is therefore told the time `before` its kick.
    fn stage(before: f64, kick: f64, after: f64) -> Self::Stage;

    fn apply(stage: &Self::Stage, state: &mut State<N>);
}

/// The stages of two steps, merged where they meet, and then those that end a run.
fn stages<F: Flow<N>, const N: usize>(scheme: &Scheme, h: f64) -> Vec<F::Stage> {
    let outer = scheme.shares[0];
    let inner = &scheme.shares[1..scheme.shares.len() - 1];
    // A run begins and ends with a flow of no length, so that no stage is left unfinished.
    let padding: &[f64] = match scheme.outer {
        Part::Flow => &[0.0, 0.0],
        Part::Kick => &[0.0],
    };
    [
        padding,
        &[outer],
        inner,
        &[2.0 * outer],
        inner,
        &[outer],
        padding,
    ]
    .concat()
    .windows(3)
    .step_by(2)
    .map(|shares| F::stage(h * shares[0], h * shares[1], h * shares[2]))
    .collect()
}

pub fn run<F: Flow<N>, const N: usize>(scheme: &Scheme, request: &Request) -> Option<Vec<f64>> {
    let stages = stages::<F, N>(scheme, request.end / request.steps as f64);
    let (first, rest) = stages.split_at(scheme.shares.len() / 2);
    let (middle, ending) = rest.split_at(first.len());
    let (q, p) = request.y0.split_at(N);
    let Aligned(state) = &mut Aligned([q.try_into().ok()?, p.try_into().ok()?]);
    for (stages, repeats) in [(first, 1), (middle, request.steps - 1), (ending, 1)] {
        for _ in 0..repeats {
            for stage in stages {
                F::apply(stage, state);
            }
        }
    }
    Some(state.concat())
}

/// The same for `N / M` orbits of `M` coordinates, whose states the request has one after another.
pub fn run_orbits<F: Flow<N>, const M: usize, const N: usize>(
    scheme: &Scheme,
    request: &Request,
) -> Option<Vec<f64>> {
    let y0 = transposed(&request.y0, 2 * M);
    let end = run::<F, N>(scheme, &Request { y0, ..*request })?;
    Some(transposed(&end, N / M))
}

fn transposed(matrix: &[f64], columns: usize) -> Vec<f64> {
    (0..columns)
        .flat_map(|column| matrix[column..].iter().step_by(columns).copied())
        .collect()
}
