//! Systems of fixed size never allocate, and the others only at set-up.
//!
//! This is a binary of its own because it replaces the global allocator.

use std::ops::ControlFlow;

use ffcfe::{Crossing, Operator, Problem, Step, Stepper, ffcfe_method};

ffcfe_method!(TF, r = 3);

ffcfe_method! {
    TF, r = 3, name = DoubleWell,
    q = [q], p = [p], params = [k],
    H = p^2/2 - k*q^2/2 + k*q^4/4,
}

ffcfe_method! {
    TF, r = 3, name = CoupledWells,
    q = [q[n]], p = [p[n]], params = [k], operators = [d2],
    H = sum(i in 0..n, p[i]^2/2 - k*q[i]^2/2 + k*q[i]^4/4) - quad(d2, q)/2,
}

const STEP: Step = Step::new(0.1).omega(1.0);
/// The depth of the wells, and whether steps then need Newton's iteration.
const DEPTHS: [(f64, bool); 2] = [(1.0, false), (1e4, true)];

fn allocations(work: impl FnOnce()) -> u64 {
    allocation_counter::measure(work).count_total
}

fn double_well(k: f64, y: &[f64], dy: &mut [f64]) {
    dy.copy_from_slice(&[y[1], k * y[0] * (1.0 - y[0] * y[0])]);
}

/// Whole steps past two reviews of the guess, short steps, and an observer.
fn take_steps<P: Problem>(run: &mut Stepper<P>, is_stiff: bool) {
    run.advance(300).unwrap();
    assert_eq!(run.stats().factorisations > 0, is_stiff);
    run.advance_to(30.55).unwrap();
    let outcome = run.observe(31.0, |_, _| ControlFlow::<()>::Continue(()));
    assert!(outcome.unwrap().is_continue());
}

fn use_fully<P: Problem<Scalar = f64, State = [f64; 2]>>(mut run: Stepper<P>, is_stiff: bool) {
    take_steps(&mut run, is_stiff);
    assert_eq!(run.sample([31.0, 31.33]).flatten().count(), 2);
    assert!(
        run.next_event(|_, y| y[1], Crossing::Any, 50.0)
            .unwrap()
            .is_some()
    );
    assert!(run.advance_to(0.0).is_err());
}

#[test]
fn a_hamiltonian_of_fixed_size_never_allocates() {
    for (k, is_stiff) in DEPTHS {
        let count = allocations(|| {
            let system = DoubleWell { k };
            system.frequencies([1.0, 0.0]).unwrap();
            use_fully(system.stepper([1.02, 0.0], STEP).unwrap(), is_stiff);
        });
        assert_eq!(count, 0);
    }
}

#[test]
fn a_closure_on_an_array_never_allocates() {
    for (k, is_stiff) in DEPTHS {
        let count = allocations(|| {
            let run = Tfcfe3::stepper(|_, y, dy| double_well(k, y, dy), [1.02, 0.0], STEP);
            use_fully(run.unwrap(), is_stiff);
        });
        assert_eq!(count, 0);
    }
}

#[test]
fn closures_of_run_time_length_allocate_only_at_set_up() {
    for (k, is_stiff) in DEPTHS {
        let mut run = None;
        let set_up = allocations(|| {
            run = Tfcfe3::stepper(|_, y, dy| double_well(k, y, dy), vec![1.02, 0.0], STEP).ok();
        });
        assert!(set_up > 0, "the counter is not counting");
        assert_eq!(
            allocations(|| take_steps(run.as_mut().unwrap(), is_stiff)),
            0
        );

        let y0 = nalgebra::DVector::from_vec(vec![1.02, 0.0]);
        let run = Tfcfe3::stepper(
            |_, y, dy| double_well(k, y.as_slice(), dy.as_mut_slice()),
            y0,
            STEP,
        );
        let mut run = run.unwrap();
        assert_eq!(allocations(|| take_steps(&mut run, is_stiff)), 0);
    }
}

#[test]
fn a_lattice_allocates_only_at_set_up() {
    // A prime length makes the Fourier transform need scratch space.
    let n = 37;
    let operators = [
        Operator::banded([vec![-2.0; n], vec![1.0; n]]),
        Operator::fourier((0..n).map(|mode| -(mode.min(n - mode) as f64))),
    ];
    let y0: Vec<f64> = (0..2 * n)
        .map(|at| 1.0 + 0.01 * (at as f64).sin())
        .collect();
    for d2 in operators.map(Result::unwrap) {
        for (k, is_stiff) in DEPTHS {
            let mut run = CoupledWells {
                n,
                k,
                d2: d2.clone(),
            }
            .stepper(&y0, STEP)
            .unwrap();
            assert_eq!(allocations(|| take_steps(&mut run, is_stiff)), 0);
        }
    }
}

ffcfe_method! {
    TF, r = 3, name = Mesh, q = [q[n, n]], p = [p[n, n]], params = [k, c[m]], indices = [tie[m, 2]],
    H = sum(i in 0..n, sum(j in 0..n, p[i, j]^2/2 + k*((q[(i + 1) % n, j] - q[i, j])^2 + (q[i, (j + 1) % n] - q[i, j])^2)))
      + sum(a in 0..m, sum(b in 0..a, c[a]*(q[tie[a, 0], 0] - q[b, tie[a, 1]])^4)),
}

#[test]
fn a_grid_with_ties_allocates_only_at_set_up() {
    let mesh = |k| Mesh {
        n: 24,
        m: 20,
        k,
        c: vec![0.1; 20],
        tie: (0..40).map(|at| at * 7 % 24).collect(),
    };
    let y0: Vec<f64> = (0..1152).map(|at| 0.1 * f64::from(at).sin()).collect();
    for step in [STEP, Step::adaptive(1e-6)] {
        let (mut run, stiff) = (mesh(1.0).stepper(&y0, step).unwrap(), mesh(1e3));
        let work = || {
            run.advance(10).unwrap();
            run.set_system(stiff).unwrap();
            run.advance(10).unwrap();
        };
        assert_eq!(allocations(work), 0);
    }
}

#[test]
fn the_memory_of_a_sum_over_pairs_grows_with_the_bodies() {
    ffcfe_method! {
        TF, r = 3, name = Pairs, q = [q[n]], p = [p[n]], params = [m[n]],
        H = sum(i in 0..n, p[i]^2/2 + sum(j in 0..i, m[i]*m[j]*((q[i] - q[j])^2 + (q[i] - q[j])^4)/(i - j))),
    }
    let [few, many] = [100, 1000].map(|n| {
        let start = || {
            drop(
                Pairs { n, m: vec![1.0; n] }
                    .stepper(vec![0.0; 2 * n], STEP)
                    .unwrap(),
            )
        };
        allocation_counter::measure(start).bytes_max
    });
    assert!(many < 12 * few, "{few} {many}");
}

#[test]
fn setting_the_state_or_the_system_never_allocates() {
    fn count<P: Problem<Scalar = f64>>(
        run: Result<Stepper<P>, ffcfe::Error>,
        system: P::System,
    ) -> u64 {
        let mut run = run.unwrap();
        let y = run.state().as_ref().to_vec();
        run.advance(3).unwrap();
        allocations(|| {
            run.set_state(&y).unwrap();
            run.set_system(system).unwrap();
            run.advance(3).unwrap();
        })
    }
    let y0 = [1.02, 0.0];
    assert_eq!(
        count(
            DoubleWell { k: 1.0 }.stepper(y0, STEP),
            DoubleWell { k: 1e4 }
        ),
        0
    );
    let field = |k| move |_, y: &[f64], dy: &mut [f64]| double_well(k, y, dy);
    assert_eq!(
        count(Tfcfe3::stepper(field(1.0), &y0[..], STEP), field(1e4)),
        0
    );

    let kinds: [fn(f64) -> _; 2] = [
        |size| Operator::banded([vec![-2.0 * size; 37], vec![size; 37]]),
        |size| Operator::fourier((0..37).map(|mode| -size * f64::from(mode.min(37 - mode)))),
    ];
    for operator in kinds {
        let [first, second] = [(0.0, 1.0), (1e4, 2.0)].map(|(k, size)| CoupledWells {
            n: 37,
            k,
            d2: operator(size).unwrap(),
        });
        assert_eq!(count(first.stepper([1.01; 74], STEP), second), 0);
    }
}

#[test]
fn adaptive_steps_never_allocate() {
    const STEP: Step = Step::adaptive(1e-8);
    fn count<P: Problem>(run: Result<Stepper<P>, ffcfe::Error>) -> u64 {
        let mut run = run.unwrap();
        allocations(|| {
            run.advance_to(3000.0).unwrap();
            assert!(run.choice().space.is_some() && run.step_error().unwrap() < 1e-7);
        })
    }
    let (y0, d2) = ([1.0001, 0.0], Operator::banded([vec![0.0]]).unwrap());
    assert_eq!(count(DoubleWell { k: 1.0 }.stepper(y0, STEP)), 0);
    assert_eq!(
        count(CoupledWells { n: 1, k: 1.0, d2 }.stepper(y0, STEP)),
        0
    );
    let field = |_, y: &[f64], dy: &mut [f64]| double_well(1.0, y, dy);
    assert_eq!(count(Tfcfe3::stepper(field, &y0[..], STEP)), 0);

    let with_output = || {
        let mut run = DoubleWell { k: 1.0 }.stepper(y0, STEP).unwrap();
        assert_eq!(run.sample([1.0, 500.0]).flatten().count(), 2);
        run.next_event(|_, y| y[1], Crossing::Any, 600.0)
            .unwrap()
            .unwrap();
    };
    assert_eq!(allocations(with_output), 0);
}
