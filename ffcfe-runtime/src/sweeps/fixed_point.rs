//! Fixed-point sweeps γ ← ∫φ f(u), unrolled for the state's length and r: for closures, and for
//! Hamiltonians whose structure varies, or whose integrals are contracted from moments.

use core::marker::PhantomData;

use super::nodes::{ScaledPair, combine};
use super::{FASTEST_EXPLICIT, Round, StepSweep, Sweep, poisson, weight};
use crate::basics::{MethodParameters, convert};
use crate::contract::{MAX_STAGES, Method, Moment};
use crate::number::{Arr, HiLo, Isa, Len, Real, Times, Value};
use crate::system::Field;
use crate::tables::{Modal, ShapeFunctions, TableView};

type Row<T> = [T; MAX_STAGES];
type Rows<M, D, F> = Arr<Times<<M as Method>::Stages, D>, <F as Field>::Number>;

/// The tables in the type of the field's numbers.
pub struct Rounded<M: Method, F: Field> {
    h: f64,
    pairs: Arr<M::Pairs, ScaledPair<F::Number>>,
    count: usize,
    is_small: bool,
    moments: Arr<F::Moments, F::Number>,
    /// h ψᵢ(1).
    end: Row<F::Number>,
    order: usize,
    guess: [Row<F::Number>; MAX_STAGES],
}

impl<M: Method, F: Field> Clone for Rounded<M, F> {
    fn clone(&self) -> Self {
        Self { ..*self }
    }
}

impl<M: Method, F: Field> Rounded<M, F> {
    #[inline(never)]
    pub fn new() -> Self {
        Self {
            h: 0.0,
            pairs: Arr::default(),
            count: 0,
            is_small: false,
            moments: Arr::default(),
            end: Row::default(),
            order: 0,
            guess: Default::default(),
        }
    }

    pub fn round(
        &mut self,
        view: TableView<'_>,
        shape: &ShapeFunctions,
        parameters: MethodParameters,
    ) {
        let h = parameters.h;
        (self.h, self.count, self.is_small) = (h, view.pairs.len(), view.modal.is_small);
        self.end = view.modal.end.map(|value| Real::from_f64(h * value));
        (self.order, self.guess) = Default::default();
        for (scaled, pair) in self.pairs.iter_mut().zip(view.pairs) {
            *scaled = ScaledPair::new(pair, h);
        }
        let is_literal =
            matches!(shape, ShapeFunctions::Compiled(basis) if basis.fixed().is_some());
        if is_literal && parameters.space == 0 && !F::FIXED_MOMENTS.is_empty() {
            convert(F::FIXED_MOMENTS, &mut self.moments);
        } else {
            for (value, moment) in self.moments.iter_mut().zip(F::MOMENTS) {
                *value = Real::from_f64(integrate(moment, view));
            }
        }
    }

    pub fn set_order(&mut self, modal: &Modal, order: usize) {
        if order != self.order {
            self.order = order;
            self.guess = modal.guess(order).map(|row| row.map(Real::from_f64));
        }
    }
}

/// The sweep, for a state of length `D`.
pub struct FixedPointSweep<'a, M: Method, D: Len, F: Field, S> {
    isa: PhantomData<S>,
    field: &'a mut F,
    tables: &'a Rounded<M, F>,
    middle_time: f64,
    y: HiLo<Arr<D, F::Number>>,
    weights: Arr<D, F::Number>,
    gamma: Rows<M, D, F>,
    /// The last step's γ.
    pub last: Rows<M, D, F>,
}

impl<'a, M: Method, D: Len, F: Field, S: Isa> FixedPointSweep<'a, M, D, F, S> {
    #[inline(always)]
    pub fn new(_: S, field: &'a mut F, tables: &'a Rounded<M, F>) -> Self {
        Self {
            isa: PhantomData,
            field,
            tables,
            middle_time: 0.0,
            y: HiLo::default(),
            weights: Arr::default(),
            gamma: Arr::default(),
            last: Arr::default(),
        }
    }

    /// y₁ − y₀ in one component.
    #[inline(always)]
    fn rise(&self, at: usize) -> F::Number {
        combine::<_, S>(&self.tables.end, (0, 2, M::Stages::N), |i| {
            self.gamma[i * D::N + at]
        })
    }

    /// Σᵢ |`entry(i)`|, with i as a place in the rows of component `at`.
    #[inline(always)]
    fn column_size(at: usize, entry: impl Fn(usize) -> F::Number) -> F::Number {
        let mut size = entry(at).abs();
        for i in 1..M::Stages::N {
            size += entry(i * D::N + at).abs();
        }
        size
    }

    #[inline(always)]
    fn integrals(&mut self) -> Rows<M, D, F> {
        let (tables, gamma) = (self.tables, self.gamma);
        let mut middle = self.y.hi;
        for at in 0..D::N {
            middle[at] += self.rise(at).fused::<S>(Real::from_f64(0.5), self.y.lo[at]);
        }
        let mut sums = Rows::<M, D, F>::default();
        let entry = |i: usize, at: usize| gamma[i * D::N + at];
        if F::STRUCTURE_VARIES && !tables.is_small {
            let pairs = tables.pairs[..tables.count].iter().copied();
            let step = (M::Stages::N, self.middle_time, &*middle);
            sums.copy_from_slice(
                &poisson::integrals::<F, D, S>(self.field, pairs, step, entry)[..gamma.len()],
            );
            return sums;
        }
        if F::Moments::N > 0 {
            let mut slopes = gamma;
            slopes
                .iter_mut()
                .for_each(|slope| *slope *= F::Number::from_f64(tables.h));
            self.field
                .contract(&tables.moments, &middle, &slopes, &mut sums);
        }
        for pair in &tables.pairs[..if F::HAS_REMAINDER { tables.count } else { 0 }] {
            pair.integrate::<D, S>(
                (M::Stages::N, &middle),
                entry,
                &mut sums,
                #[inline(always)]
                |offset, y, dy| self.field.remainder(self.middle_time + offset, y, dy),
            );
        }
        sums
    }
}

impl<M: Method, D: Len, F: Field, S: Isa> Sweep for FixedPointSweep<'_, M, D, F, S> {
    type Size = F::Number;

    #[inline(always)]
    fn fastest(&self) -> f64 {
        FASTEST_EXPLICIT
    }

    #[inline(always)]
    fn zero(&self) -> F::Number {
        Default::default()
    }

    #[inline(always)]
    fn sweep(&mut self, round: Round<bool>) -> F::Number {
        let (next, h) = (self.integrals(), self.tables.h);
        if round.unsettled {
            for at in 0..D::N {
                let motion = h.abs() * Self::column_size(at, |k| next[k]).to_f64();
                let scale = self.y.hi[at].to_f64().abs() + motion;
                self.weights[at] = Real::from_f64(weight::<F::Number>(h, scale));
            }
        }
        let mut delta = self.zero();
        for at in 0..D::N {
            let change = Self::column_size(at, |k| next[k] - self.gamma[k]);
            delta = change.fused::<S>(self.weights[at], delta);
        }
        self.gamma = next;
        delta
    }
}

impl<M: Method, D: Len, F: Field, S: Isa> StepSweep<F::Number> for FixedPointSweep<'_, M, D, F, S> {
    type Time = f64;
    const MAY_GUARD: bool = F::KIND.properties.is_guarded;

    #[inline(always)]
    fn guess(&mut self, t: f64, y: HiLo<&[F::Number]>) {
        self.middle_time = t + self.tables.h / 2.0;
        self.y.hi.copy_from_slice(y.hi);
        self.y.lo.copy_from_slice(y.lo);
        for i in 0..M::Stages::N {
            for at in 0..D::N {
                self.gamma[i * D::N + at] =
                    combine::<_, S>(&self.tables.guess[i], (0, 1, M::Stages::N), |j| {
                        self.last[j * D::N + at]
                    });
            }
        }
    }

    #[inline(always)]
    fn conclude(&mut self) {
        for at in 0..D::N {
            let rise = self.rise(at);
            self.y.lo[at] += rise;
        }
    }

    #[inline(always)]
    fn proposed(&self, at: usize) -> HiLo<F::Number> {
        HiLo::new(self.y.hi[at], self.y.lo[at])
    }

    #[inline(always)]
    fn terms(&mut self, is_end: bool) -> [F::Number; 2] {
        let mut y = Arr::<D, f64>::default();
        for at in 0..D::N {
            y[at] = if is_end {
                self.y.hi[at] + self.y.lo[at]
            } else {
                self.y.hi[at]
            }
            .to_f64();
        }
        self.field.terms(&y).map(Real::from_f64)
    }

    #[inline(always)]
    fn keep(&mut self, moved: bool) {
        if moved {
            self.last = self.gamma;
        }
    }
}

/// ∫φᵢ ∏χⱼ by the step's rule, which is exact for it.
fn integrate(moment: &Moment, tables: TableView<'_>) -> f64 {
    let odd_factors =
        usize::from(moment.test) + moment.trial.iter().filter(|&j| j % 2 == 0).count();
    let half = tables.pairs.iter().fold(HiLo::ZERO, |sum, pair| {
        let test = HiLo::from(pair.test[usize::from(moment.test)]);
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
