//! A run gives the same answer in any units, also where components begin at zero or near underflow.

use ffcfe::{Problem, Real, Step, ffcfe_method};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed};

use super::*;
use crate::fixtures::*;

const STEP: Step = Step::adaptive(1e-10);

ffcfe_method!(name = SingleAutomatic, scalar = f32);

ffcfe_method! {
    /// Not separable, and with a unit for each component.
    name = Scaled, q = [x, y], p = [u, v], params = [a, b, c, d, energy, k],
    H = energy*((1 + (y/b)^2)*(u/c)^2/2 + (v/d)^2/2 + (x/a)^2/2 + k*(y/b)^2/2 + (x/a)*(v/d)/4),
}

ffcfe_method! {
    name = Chain, q = [q[n]], p = [p[n]], params = [m, k, b],
    H = sum(i in 0..n, p[i]^2/(2*m)) + sum(i in 1..n, k*(q[i] - q[i - 1])^2/2 + b*(q[i] - q[i - 1])^4/4),
}

const SITES: usize = 100;

#[derive(Clone, Copy, Debug)]
struct Units {
    length: f64,
    momentum: f64,
    time: f64,
}

impl Units {
    const ONE: Self = Self {
        length: 1.0,
        momentum: 1.0,
        time: 1.0,
    };

    fn any() -> impl Strategy<Value = Self> {
        [size(-30.0, 30.0), size(-30.0, 30.0), size(-20.0, 20.0)].prop_map(
            |[length, momentum, time]| Self {
                length,
                momentum,
                time,
            },
        )
    }

    fn energy(self) -> f64 {
        self.momentum * self.length / self.time
    }

    /// With the units of its components. The second coordinate's is `other` lengths.
    fn scaled(self, other: f64, k: f64) -> (Scaled, [f64; 4]) {
        let (a, c) = (self.length, self.momentum);
        let (b, d) = (a * other, c / other);
        (
            Scaled {
                a,
                b,
                c,
                d,
                energy: self.energy(),
                k,
            },
            [a, b, c, d],
        )
    }

    fn chain(self) -> (Chain, Vec<f64>) {
        let chain = Chain {
            n: SITES,
            m: self.momentum * self.time / self.length,
            k: self.energy() / self.length.powi(2),
            b: self.energy() / self.length.powi(4),
        };
        (
            chain,
            [[self.length; SITES], [self.momentum; SITES]].concat(),
        )
    }
}

/// The chain as a closure, whose slopes underflow as its scalar does.
fn chain_field<T: Real>(Chain { m, k, b, .. }: Chain) -> impl FnMut(f64, &[T], &mut [T]) {
    move |_, y, dy| {
        let [m, k, b] = [m, k, b].map(T::from_f64);
        for at in 0..SITES {
            (dy[at], dy[SITES + at]) = (y[SITES + at] / m, T::default());
        }
        for at in 1..SITES {
            let stretch = y[at] - y[at - 1];
            let force = (k + b * stretch * stretch) * stretch;
            dy[SITES + at] -= force;
            dy[SITES + at - 1] += force;
        }
    }
}

/// One site out of place, one with a kick, and a pulse whose tail runs into underflow.
fn quiet_starts() -> [Vec<f64>; 3] {
    let one_at = |at| Vec::from_iter((0..2 * SITES).map(|other| f64::from(other == at)));
    let pulse = (0..2 * SITES).map(|at| (-(at as f64 / 3.0).powi(2)).exp());
    [one_at(0), one_at(SITES), pulse.collect()]
}

fn expressed<T: Real>(y: &[f64], units: &[f64]) -> Vec<T> {
    y.iter()
        .zip(units)
        .map(|(y, unit)| T::from_f64(y * unit))
        .collect()
}

/// The state at the time `t`, in the `units`.
fn end_of<P: Problem + 'static>(
    run: Result<Stepper<P>, ffcfe::Error>,
    t: f64,
    units: &[f64],
) -> Vec<f64> {
    let mut run = full(run).unwrap();
    run.advance_to(t).unwrap();
    run.state()
        .iter()
        .zip(units)
        .map(|(y, unit)| y / unit)
        .collect()
}

fn chain_at(t: f64, y0: &[f64]) -> Vec<f64> {
    let (chain, units) = Units::ONE.chain();
    end_of(chain.stepper(y0, Step::new(0.1).omega(0.0)), t, &units)
}

fn scaled_at(t: f64, k: f64, y0: [f64; 4]) -> Vec<f64> {
    let (system, units) = Units::ONE.scaled(1.0, k);
    end_of(
        system.stepper(y0, Step::new(0.1 / k.sqrt()).omega(0.0)),
        t,
        &units,
    )
}

#[test]
fn units_do_not_matter() {
    let mut plain = orbit(0.6, STEP);
    plain.advance_to(20.0).unwrap();
    // Mars in metres and seconds, and an electron.
    for (length, mu) in [(2.28e11_f64, 1.327e20_f64), (5.29e-11, 253.3)] {
        let speed = (mu / length).sqrt();
        let units = [length, length, speed, speed];
        let mut run = Kepler { mu }
            .stepper([0.4 * length, 0.0, 0.0, 2.0 * speed], STEP)
            .unwrap();
        run.advance_to(20.0 * length / speed).unwrap();
        let found = [0, 1, 2, 3].map(|at| run.state()[at] / units[at]);
        assert_close(&found, &on_ellipse(0.6, 20.0), 1e-9);
        assert!(run.stats().steps.abs_diff(plain.stats().steps) <= 5);
    }
}

/// The momenta's unit is `ratio` times the coordinates': 1e-12 for an atom in SI units, 1e17 for a planet.
#[test]
fn nor_do_they_for_components_that_begin_at_zero() {
    let (length, time) = (1e-10, 1e-14);
    for ratio in [1e-30, 1e-12, 1e17] {
        let momentum = ratio * length;
        let energy = momentum * length / time;
        let well = Well {
            m: momentum * time / length,
            ..Well::quartic(energy / length.powi(2), 0.0)
        };
        for kernel in announced(&[Kernel::Unrolled, Kernel::Lattice]) {
            for (end, tolerance) in [(3.0, 1e-7), (15.0, 1e-4), (100.0, 1e-7), (8.0, 1e-13)] {
                let (sin, cos) = f64::sin_cos(end);
                for ([q, p], expected) in [([1.0, 0.0], [cos, -sin]), ([0.0, 1.0], [sin, cos])] {
                    let y0 = [q * length, p * momentum];
                    let mut run = well.start(kernel, y0, Step::adaptive(tolerance));
                    run.advance_to(end * time).unwrap();
                    let y = run.state();
                    assert_close(&[y[0] / length, y[1] / momentum], &expected, tolerance);
                }
            }
            // With no time to reach, steps still grow to the motion's own size.
            let mut run = well.start(kernel, [length, 0.0], STEP);
            run.advance(200).unwrap();
            assert!(run.time() > time);
        }
    }
}

/// Beads are woken one after the other, each as a higher power of t.
#[test]
fn nor_for_a_ring_with_one_bead_out_of_place() {
    let ring = |time: f64| Beads {
        n: 12,
        k: time.powi(-2),
        b: time.powi(-2),
    };
    let mut y0 = [0.0; 24];
    y0[0] = 1.0;
    let mut fine = ring(1.0).stepper(y0, Step::new(0.02).omega(0.0)).unwrap();
    fine.advance_to(4.0).unwrap();
    for time in [1e-17, 1e12, 1e30] {
        for tolerance in [1e-6, 1e-13] {
            let mut run = ring(time).stepper(y0, Step::adaptive(tolerance)).unwrap();
            run.advance_to(4.0 * time).unwrap();
            let mut found = run.state().to_vec();
            found[12..].iter_mut().for_each(|p| *p *= time);
            assert_close(&found, fine.state(), 4.0 * tolerance);
        }
    }
}

proptest! {
    #![proptest_config(Config { cases: 48, rng_seed: RngSeed::Fixed(2016), failure_persistence: None, max_shrink_iters: 0, ..Config::default() })]

    #[test]
    fn nor_for_a_random_state_with_zeros(
        units in Units::any(),
        other in size(-10.0, 10.0),
        k in size(0.0, 3.0),
        mut y0 in proptest::array::uniform4(prop_oneof![Just(0.0), -1.0..1.0]),
        tolerance in size(-12.0, -5.0),
    ) {
        y0[1] /= k.sqrt();
        let (system, sizes) = units.scaled(other, k);
        let run = system.stepper(expressed(&y0, &sizes), Step::adaptive(tolerance).max_steps(2000));
        assert_close(&end_of(run, 4.0 * units.time, &sizes), &scaled_at(4.0, k, y0), 10.0 * tolerance);
    }

    #[test]
    fn nor_for_a_chain_whose_far_sites_rise_out_of_underflow(
        units in Units::any(),
        start in 0..3_usize,
        is_closure in proptest::bool::weighted(0.2),
        tolerance in size(-12.0, -5.0),
    ) {
        let y0 = &quiet_starts()[start];
        let (chain, sizes) = units.chain();
        let (y, t) = (expressed::<f64>(y0, &sizes), 2.0 * units.time);
        let step = Step::adaptive(tolerance).max_steps(2000);
        let found = if is_closure {
            end_of(Automatic::stepper(chain_field::<f64>(chain), y, step), t, &sizes)
        } else {
            end_of(chain.stepper(y, step), t, &sizes)
        };
        assert_close(&found, &chain_at(2.0, y0), 10.0 * tolerance);
    }
}

#[test]
fn a_closure_in_f32_underflows_much_sooner() {
    let y0 = &quiet_starts()[2];
    for step in [
        Step::adaptive(1e-5).max_steps(100),
        Step::new(0.25).omega(0.0),
    ] {
        let (chain, sizes) = Units::ONE.chain();
        let run = SingleAutomatic::stepper(
            chain_field::<f32>(chain),
            expressed::<f32>(y0, &sizes),
            step,
        );
        assert_close(&end_of(run, 20.0, &sizes), &chain_at(20.0, y0), 1e-4);
    }
}

#[test]
fn a_whole_state_may_be_fainter_than_those_tails() {
    for kernel in every_kernel() {
        let mut run = Well::quartic(1.0, 0.0).start(kernel, [1e-250, 0.0], STEP);
        run.advance_to(20.0).unwrap();
        let y = run.state();
        assert_close(&[y[0] / 1e-250, y[1] / 1e-250], &on_circle(20.0), 1e-9);
    }
}
