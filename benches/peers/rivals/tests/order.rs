//! The order of each scheme: from its power series in h, and as the loop shows it with each flow.

use std::array::from_fn;

use rivals::flows::{Ellipse, Linear};
use rivals::large::{Cluster, SineGordon, sine};
use rivals::problems::{Chain, Duffing, Fpu, HenonHeiles, Kinetic, Newtonian, Orbits, Perturbed};
use rivals::protocol::Request;
use rivals::schemes::{self, Part, Scheme};
use rivals::splitting::{Flow, run, run_orbits};
use rivals::{dop853, verner};

fn with_orders() -> impl Iterator<Item = (Scheme, usize)> {
    let orders = [4, 6, 6, 8, 8, 10];
    assert_eq!(orders.len(), schemes::all().len());
    schemes::all().into_iter().zip(orders)
}

fn distance(a: &[f64], b: &[f64]) -> f64 {
    let differences = a.iter().zip(b).map(|(a, b)| (a - b).abs());
    differences.max_by(f64::total_cmp).expect("a state")
}

/// The coefficients of 1, h, h², …
type Series = [f64; 12];

/// The order to which a step agrees with the solution of q'' = q² + q³. Unlike a slope of errors,
/// this is sensitive to the last few digits of a share.
fn order_of_series(scheme: &Scheme) -> usize {
    let product =
        |a: &Series, b: &Series| -> Series { from_fn(|k| (0..=k).map(|j| a[j] * b[k - j]).sum()) };
    let force = |q: &Series| -> Series {
        let square = product(q, q);
        let cube = product(&square, q);
        from_fn(|k| square[k] + cube[k])
    };
    let start = [0.9, 0.7].map(|value| -> Series { from_fn(|k| if k == 0 { value } else { 0.0 }) });

    let [mut exact_q, mut exact_p] = start;
    for k in 1..exact_q.len() {
        exact_p[k] = force(&exact_q)[k - 1] / k as f64;
        exact_q[k] = exact_p[k - 1] / k as f64;
    }

    let [mut q, mut p] = start;
    for (index, share) in scheme.shares.iter().enumerate() {
        let is_flow = (index % 2 == 0) == (scheme.outer == Part::Flow);
        let (slope, moved) = if is_flow {
            (p, &mut q)
        } else {
            (force(&q), &mut p)
        };
        for k in 1..slope.len() {
            moved[k] += share * slope[k - 1];
        }
    }
    let agrees = |&k: &usize| distance(&[q[k], p[k]], &[exact_q[k], exact_p[k]]) < 1e-13;
    (1..q.len()).take_while(agrees).count()
}

#[test]
fn each_scheme_has_its_order() {
    for (scheme, order) in with_orders() {
        assert_eq!(order_of_series(&scheme), order, "{}", scheme.name);
    }
}

#[test]
fn a_wrong_eleventh_decimal_lowers_the_order() {
    for (scheme, order) in with_orders() {
        let last = scheme.shares.len() - 1;
        for index in 0..last / 2 - 1 {
            // As after a slip in a table, the shares still form a palindrome and have their sums.
            let derived = last / 2 - (last / 2 - index) % 2;
            let mut wrong = scheme.clone();
            for (at, slip) in [(index, 1e-11), (derived, -1e-11)] {
                wrong.shares[at] += slip;
                wrong.shares[last - at] += slip;
            }
            assert!(
                order_of_series(&wrong) < order,
                "{}, share {index}",
                scheme.name
            );
        }
    }
}

/// To first order in ε, the kicks are a quadrature rule along the flow.
#[test]
fn aba_has_order_ten_for_a_small_kick() {
    let shares = schemes::aba_10_6_4().shares;
    for power in 0..10 {
        let mut time = 0.0;
        let mut integral = 0.0;
        for pair in shares.chunks_exact(2) {
            time += pair[0];
            integral += pair[1] * time.powi(power);
        }
        assert!(
            (integral - 1.0 / f64::from(power + 1)).abs() < 1e-15,
            "t^{power}"
        );
    }
}

fn request(y0: &[f64], end: f64, steps: u64) -> Request {
    Request {
        end,
        steps,
        tolerance: 1e-15,
        y0: y0.to_vec(),
    }
}

/// Each scheme must converge to DOP853's answer, with its order or better.
fn assert_converges<P: Newtonian<N>, F: Flow<N>, const N: usize>(y0: &[f64], end: f64) {
    let truth = dop853::with_ivp::<P, N>(&request(y0, end, 0)).expect("a solution");
    for (scheme, order) in with_orders() {
        let error = |steps| {
            let state = run::<F, N>(&scheme, &request(y0, end, steps)).expect("N coordinates");
            distance(&state, &truth)
        };
        // The finest halving of the step that rounding does not blur.
        let mut counts = (2..20_000).map(|steps| 2 * steps).step_by(2);
        let steps = counts
            .find(|&steps| error(steps) < 1e-11)
            .expect(scheme.name);
        let measured = (error(steps / 2) / error(steps)).log2();
        assert!(
            measured > order as f64 - 0.5,
            "{}: order {measured} at {steps} steps",
            scheme.name
        );
    }
}

const HENON_HEILES: [f64; 4] = [0.0, 0.1, 0.49, 0.0];
const KEPLER: [f64; 4] = [1.0, 0.0, 0.0, 1.001];

fn scattered() -> [f64; 16] {
    from_fn(|i| 0.3 * ((i * i) as f64).sin())
}

#[test]
fn the_kinetic_flow_converges() {
    assert_converges::<HenonHeiles, Linear<Kinetic<HenonHeiles>>, 2>(&HENON_HEILES, 20.0);
    assert_converges::<Fpu<4, 5>, Linear<Kinetic<Fpu<4, 5>>>, 8>(&scattered(), 5.0);
    assert_converges::<Chain, Linear<Kinetic<Chain>>, 8>(&scattered(), 10.0);
}

#[test]
fn the_linear_flows_converge() {
    assert_converges::<Duffing<7>, Linear<Duffing<7>>, 1>(&[0.0, 5.0], 10.0);
    assert_converges::<HenonHeiles, Linear<HenonHeiles>, 2>(&HENON_HEILES, 20.0);
    assert_converges::<Perturbed, Linear<Perturbed>, 2>(&KEPLER, 20.0);
    assert_converges::<Fpu<2, 5>, Linear<Fpu<2, 5>>, 4>(&scattered()[..8], 5.0);
    assert_converges::<Fpu<4, 5>, Linear<Fpu<4, 5>>, 8>(&scattered(), 5.0);
}

#[test]
fn the_kepler_flow_converges() {
    assert_converges::<Perturbed, Ellipse, 2>(&KEPLER, 20.0);
}

#[test]
fn orbits_side_by_side_end_where_single_ones_do() {
    let scheme = schemes::rkn6_11();
    let y0: [f64; 12] = from_fn(|i| 0.02 * i as f64);
    let together =
        run_orbits::<Linear<Orbits<HenonHeiles, 2>>, 2, 6>(&scheme, &request(&y0, 5.0, 10));
    for (y0, end) in y0.chunks(4).zip(together.expect("three orbits").chunks(4)) {
        let alone = run::<Linear<HenonHeiles>, 2>(&scheme, &request(y0, 5.0, 10));
        assert!(distance(&alone.expect("one orbit"), end) < 1e-14);
    }
}

#[test]
fn verner_agrees_with_dop853() {
    let request = request(&HENON_HEILES, 50.0, 0);
    let truth = dop853::with_ivp::<HenonHeiles, 2>(&request).expect("a solution");
    let found = verner::run::<HenonHeiles, 2, 4>(&request).expect("a solution");
    assert!(distance(&found, &truth) < 1e-11);
}

#[test]
fn the_forces_on_vectors_are_the_plain_ones() {
    let q = |at: usize| 5.0 * ((at * at) as f64).sin();
    assert!((0..1000).all(|at| (sine(q(at)) - q(at).sin()).abs() < 1e-15));
    <SineGordon<5> as Newtonian<25>>::force(q, |at, force| {
        let beside = [[1, 0], [4, 0], [0, 1], [0, 4]]
            .map(|[i, j]| q((at / 5 + i) % 5 * 5 + (at + j) % 5) - q(at));
        assert!((force - beside.iter().sum::<f64>() + q(at).sin()).abs() < 1e-13);
    });
    Cluster::force(q, |at, force| {
        let pull = |j: usize| {
            let gap = [0, 1, 2].map(|k| q(3 * j + k) - q(at / 3 * 3 + k));
            0.01 * gap[at % 3] / gap[0].hypot(gap[1]).hypot(gap[2]).powi(3)
        };
        let sum: f64 = (0..100).filter(|&j| j != at / 3).map(pull).sum();
        assert!((force - sum).abs() < 1e-14);
    });
}
