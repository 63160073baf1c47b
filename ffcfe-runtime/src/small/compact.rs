//! Plain sweeps γ ← ∫φ f(u), unrolled for the state's length and r: for closures, and for
//! Hamiltonians whose integrals are contracted from moments.

use super::{Core, Field, Pairs, Rows, Scalar, Stages, Sweeper};
use crate::contract::{MAX_STAGES, Moment};
use crate::number::{Arr, Double, Isa, Len, Real, dispatch};
use crate::solve::{FASTEST_PLAIN, Preconditioner, Progress, Stopping, Verdict, weight};
use crate::state::convert;
use crate::step::Stats;
use crate::stepper::Clock;
use crate::tables::View;

type Row<F> = [Scalar<F>; MAX_STAGES];
type Vector<F> = Arr<<F as Field>::Dim, Scalar<F>>;

/// A pair of nodes in the state's type, with h multiplied into the offset and the trial functions.
#[derive(Clone, Copy, Default)]
struct Nodes<T> {
    offset: f64,
    test: [T; MAX_STAGES],
    trial: [T; MAX_STAGES],
}

/// The sweeper.
pub struct Plain<F: Field> {
    nodes: Arr<Pairs<F>, Nodes<Scalar<F>>>,
    moments: Arr<F::Moments, Scalar<F>>,
    /// h ψᵢ(1).
    end: Row<F>,
    order: usize,
    guess: [Row<F>; MAX_STAGES],
    weights: Vector<F>,
    gamma: Rows<F, Scalar<F>>,
}

impl<F: Field> Clone for Plain<F> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<F: Field> Plain<F> {
    const R: usize = Stages::<F>::N;
    const D: usize = F::Dim::N;

    fn set_order(&mut self, core: &Core<F>, order: usize) {
        self.order = order;
        self.guess = core
            .tables
            .modal
            .guess(order)
            .map(|row| row.map(Real::from_f64));
    }

    /// `slope` gives the size of each component's derivative.
    #[inline(always)]
    fn weigh(&mut self, core: &Core<F>, slope: impl Fn(usize) -> f64) {
        let h = core.settings.h;
        for at in 0..Self::D {
            let scale = core.hi[at].to_f64().abs() + h.abs() * slope(at);
            self.weights[at] = Real::from_f64(weight::<Scalar<F>>(h, scale));
        }
    }

    /// Σ `row[i]`·γᵢ in component `at`, over i = `first`, `first` + `by`, ….
    #[inline(always)]
    fn combine<S: Isa>(
        row: &Row<F>,
        gamma: &[Scalar<F>],
        at: usize,
        first: usize,
        by: usize,
    ) -> Scalar<F> {
        let mut sum = if first < Self::R {
            row[first] * gamma[first * Self::D + at]
        } else {
            Default::default()
        };
        for k in 1..Self::R.saturating_sub(first).div_ceil(by) {
            let i = first + k * by;
            sum = row[i].fused::<S>(gamma[i * Self::D + at], sum);
        }
        sum
    }

    #[inline(always)]
    fn sweep<S: Isa>(
        &self,
        core: &mut Core<F>,
        t: f64,
        gamma: &Rows<F, Scalar<F>>,
    ) -> Rows<F, Scalar<F>> {
        let (mut middle, mut next) = (Vector::<F>::default(), Rows::<F, Scalar<F>>::default());
        for at in 0..Self::D {
            let rise = Self::combine::<S>(&self.end, gamma, at, 0, 2);
            middle[at] = core.hi[at] + rise.fused::<S>(Scalar::<F>::from_f64(0.5), core.lo[at]);
        }
        if F::Moments::N > 0 {
            let mut slopes = *gamma;
            slopes
                .iter_mut()
                .for_each(|slope| *slope *= Scalar::<F>::from_f64(core.settings.h));
            core.field
                .contract(&self.moments, &middle, &slopes, &mut next);
        }
        if !F::HAS_REMAINDER {
            return next;
        }
        for nodes in &self.nodes[..core.tables.view().pairs.len()] {
            let [mut right, mut left, mut right_slope, mut left_slope] =
                [Vector::<F>::default(); 4];
            for at in 0..Self::D {
                let odd = Self::combine::<S>(&nodes.trial, gamma, at, 0, 2);
                let even = middle[at] + Self::combine::<S>(&nodes.trial, gamma, at, 1, 2);
                (right[at], left[at]) = (even + odd, even - odd);
            }
            core.field
                .remainder(t + nodes.offset, &right, &mut right_slope);
            if nodes.offset == 0.0 {
                left_slope = right_slope;
            } else {
                core.field
                    .remainder(t - nodes.offset, &left, &mut left_slope);
            }
            for i in 0..Self::R {
                for at in 0..Self::D {
                    let part = if i % 2 == 0 {
                        right_slope[at] + left_slope[at]
                    } else {
                        right_slope[at] - left_slope[at]
                    };
                    next[i * Self::D + at] = nodes.test[i].fused::<S>(part, next[i * Self::D + at]);
                }
            }
        }
        next
    }

    /// Takes one step, or leaves everything as it was.
    #[inline(always)]
    fn step<S: Isa>(
        &mut self,
        core: &mut Core<F>,
        t: f64,
        stop: &Stopping,
        sweeps: &mut u64,
    ) -> bool {
        let mut gamma = self.gamma;
        for i in 0..Self::R {
            for at in 0..Self::D {
                gamma[i * Self::D + at] = Self::combine::<S>(&self.guess[i], &self.gamma, at, 0, 1);
            }
        }
        let mut progress = Progress::START;
        loop {
            let next = self.sweep::<S>(core, t + core.settings.h / 2.0, &gamma);
            *sweeps += 1;
            let mut delta = Scalar::<F>::default();
            for at in 0..Self::D {
                let mut change = (next[at] - gamma[at]).magnitude();
                for i in 1..Self::R {
                    change += (next[i * Self::D + at] - gamma[i * Self::D + at]).magnitude();
                }
                delta = change.fused::<S>(self.weights[at], delta);
            }
            gamma = next;
            match progress.judge(delta.to_f64(), stop) {
                Verdict::Continue => {}
                Verdict::Converged => break,
                _ => return false,
            }
        }
        let (mut hi, mut lo) = (core.hi, core.lo);
        for at in 0..Self::D {
            let rise = Self::combine::<S>(&self.end, &gamma, at, 0, 2);
            Double {
                hi: hi[at],
                lo: lo[at],
            } = Double::sum(hi[at], rise + lo[at]);
        }
        if !hi.iter().all(|value| value.to_f64().is_finite()) {
            return false;
        }
        (core.start, core.hi, core.lo, self.gamma) = (core.hi, hi, lo, gamma);
        // Scales are taken after every step, since a component may decay fast.
        self.weigh(core, |at| {
            (0..Self::R)
                .map(|i| gamma[i * Self::D + at].to_f64().abs())
                .sum()
        });
        true
    }

    #[inline(always)]
    fn steps<S: Isa>(
        &mut self,
        _: S,
        core: &mut Core<F>,
        clock: &Clock,
        steps: u64,
        sweeps: &mut u64,
    ) -> u64 {
        let stop = Stopping::new(&core.settings, FASTEST_PLAIN);
        let mut done = 0;
        while done < steps && self.step::<S>(core, clock.roughly_after(done), &stop, sweeps) {
            done += 1;
        }
        done
    }
}

impl<F: Field> Sweeper<F> for Plain<F> {
    const SHORT_STEPS: Option<Preconditioner> = Some(Preconditioner::Standing);
    const LAYOUT: f64 = 1.0;
    type History = Rows<F, Scalar<F>>;

    fn new(core: &Core<F>) -> Self {
        let (h, tables) = (core.settings.h, core.tables.view());
        let times_h = |row: [f64; MAX_STAGES]| row.map(|value| Real::from_f64(h * value));
        let mut plain = Self {
            nodes: Arr::default(),
            moments: Arr::default(),
            end: times_h(tables.modal.end),
            order: 0,
            guess: Default::default(),
            weights: Arr::default(),
            gamma: Arr::default(),
        };
        for (nodes, pair) in plain.nodes.iter_mut().zip(tables.pairs) {
            *nodes = Nodes {
                offset: h * pair.offset,
                test: pair.test.map(Real::from_f64),
                trial: times_h(pair.trial),
            };
        }
        if core.basis.fixed().is_some() && !F::FIXED_MOMENTS.is_empty() {
            convert(F::FIXED_MOMENTS, &mut plain.moments);
        } else {
            for (value, moment) in plain.moments.iter_mut().zip(F::MOMENTS) {
                *value = Real::from_f64(integrate(moment, tables));
            }
        }
        plain
    }

    fn restart(&mut self, core: &mut Core<F>, t: f64, stats: &mut Stats) {
        let mut slope = Vector::<F>::default();
        core.field.evaluate(t, &core.hi, &mut slope);
        stats.evaluations += 1;
        self.gamma = Arr::default();
        self.weigh(core, |at| slope[at].to_f64().abs());
    }

    fn run(&mut self, core: &mut Core<F>, clock: &Clock, steps: u64, stats: &mut Stats) -> u64 {
        let mut sweeps = 0;
        let done =
            dispatch!(core.settings.cpu, isa => self.steps(isa, core, clock, steps, &mut sweeps));
        stats.sweeps += sweeps;
        stats.evaluations += sweeps
            * if F::HAS_REMAINDER {
                core.tables.view().nodes() as u64
            } else {
                1
            };
        done
    }

    fn history(&self) -> Self::History {
        self.gamma
    }

    fn review(&mut self, core: &Core<F>, history: &Self::History) {
        let (layout, gamma, mut before) =
            (core.layout(), self.gamma(core), Rows::<F, f64>::default());
        convert(history, &mut before);
        let mut components = (0..Self::D).map(|at| {
            (
                self.weights[at].to_f64(),
                layout.column(&before, at),
                layout.column(&gamma, at),
            )
        });
        let order = core.tables.modal.best_order(&mut components);
        self.set_order(core, order);
    }

    fn gamma(&self, _: &Core<F>) -> Rows<F, f64> {
        let mut gamma = Rows::<F, f64>::default();
        convert(&self.gamma, &mut gamma);
        gamma
    }

    fn exchange(&mut self, core: &Core<F>, visit: &mut dyn FnMut(f64) -> f64) {
        self.set_order(core, visit(self.order as f64) as usize);
        for value in self.weights.iter_mut().chain(self.gamma.iter_mut()) {
            *value = Real::from_f64(visit(value.to_f64()));
        }
    }
}

/// ∫φᵢ ∏χⱼ by the step's rule, which is exact for it.
fn integrate(moment: &Moment, tables: View<'_>) -> f64 {
    let odd_factors =
        usize::from(moment.test) + moment.trial.iter().filter(|&j| j % 2 == 0).count();
    let half = tables.pairs.iter().fold(Double::ZERO, |sum, pair| {
        let test = Double::from(pair.test[usize::from(moment.test)]);
        sum + moment.trial.iter().fold(test, |product, &j| {
            product * pair.trial[usize::from(j)].into()
        })
    });
    if odd_factors % 2 == 0 {
        2.0 * half.hi
    } else {
        0.0
    }
}
