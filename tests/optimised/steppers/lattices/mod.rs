//! Lattices, against closures for the same H written out as plain loops.

mod chains;
mod forces;
mod grids;
mod pairs;
mod threads;

use ffcfe::__private::Method;
use ffcfe::{Error, Hamiltonian, Step, Stepper};
use nalgebra::Complex;

use crate::fixtures::*;

type C = Complex<f64>;
type Force = fn(f64, &[f64], &[f64], usize) -> f64;

const STEP: Step = Step::new(0.25).omega(1.5).start(0.5);

/// The derivative of `hamiltonian(t, q, p)`, which an imaginary step gives to rounding.
fn field_of(hamiltonian: impl Fn(f64, &[C], &[C]) -> C + 'static) -> Field {
    Box::new(move |t, y, dy| {
        let half = y.len() / 2;
        let slope = |at: usize| {
            let mut y: Vec<C> = y.iter().map(C::from).collect();
            y[at].im = 1e-30;
            hamiltonian(t, &y[..half], &y[half..]).im * 1e30
        };
        for at in 0..half {
            (dy[at], dy[half + at]) = (slope(half + at), -slope(at));
        }
    })
}

/// Steps `run` beside a closure for that field.
#[track_caller]
fn assert_written_out<M: Method<Scalar = f64>, P: Hamiltonian<Scalar = f64>>(
    method: M,
    run: Result<Stepper<P>, Error>,
    hamiltonian: impl Fn(f64, &[C], &[C]) -> C + 'static,
) {
    let run = run.unwrap();
    let y0: Vec<C> = run.state().as_ref().iter().map(C::from).collect();
    let (q, p) = y0.split_at(y0.len() / 2);
    let energy = hamiltonian(0.5, q, p).re;
    assert_close(&[run.energy()], &[energy], 1e-14 * energy.abs().max(1.0));
    assert_follows(method, run, field_of(hamiltonian));
}

/// The same with `TF, r = 3` and adaptively, with a `force(t, q, p, at)` on each momentum.
#[track_caller]
fn assert_means<P: Hamiltonian<Scalar = f64>>(
    start: impl Fn(Step) -> Result<Stepper<P>, Error>,
    hamiltonian: impl Fn(f64, &[C], &[C]) -> C + Clone + 'static,
    force: Option<Force>,
) {
    let field = || -> Field {
        let mut conservative = field_of(hamiltonian.clone());
        Box::new(move |t, y, dy| {
            conservative(t, y, dy);
            let (q, p) = y.split_at(y.len() / 2);
            (0..q.len())
                .for_each(|at| dy[q.len() + at] += force.map_or(0.0, |force| force(t, q, p, at)));
        })
    };
    match force {
        None => assert_written_out(Tfcfe3, start(STEP), hamiltonian.clone()),
        Some(_) => assert_follows(Tfcfe3, start(STEP).unwrap(), field()),
    }
    let mut run = start(Step::adaptive(1e-12)).unwrap();
    let mut fine =
        on_slice::<Tf2cfe8>(field(), run.state().as_ref(), Step::new(0.25).omega(0.1)).unwrap();
    run.advance_to(2.0).unwrap();
    assert_close(run.state().as_ref(), &fine.after(8), 1e-10);
}

#[track_caller]
fn assert_follows<M: Method<Scalar = f64>, P: Hamiltonian<Scalar = f64>>(
    _: M,
    mut run: Stepper<P>,
    field: Field,
) {
    let y0 = run.state().as_ref().to_vec();
    let mut expected = on_slice::<M>(field, &y0, STEP).unwrap();
    assert_close(&run.after(8), &expected.after(8), 1e-14);
    assert_close(
        &Run::state_at(&run, 2.4).unwrap(),
        &expected.state_at(2.4).unwrap(),
        1e-14,
    );
    // Newton's iteration would make up for a wrong linear solve.
    assert_eq!(run.stats().factorisations, 0);
}

fn sum(sites: std::ops::Range<usize>, term: impl Fn(usize) -> C) -> C {
    sites.map(term).sum()
}

fn spring(d: C) -> C {
    d.powu(2) / 2.0 + d.powu(4) / 8.0
}
