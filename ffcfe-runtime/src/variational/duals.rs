//! The derivatives of a Hamiltonian of fixed size: its kernel, on numbers with slopes.

use alloc::vec;
use alloc::vec::Vec;

use super::derivatives::{Derivatives, Point};
use super::slopes::{slopes, spread};
use crate::contract::{ByParam, System};
use crate::number::{Arr, Dual, Four, Isa, Lanes, Len, Narrow, WideFloat};
use crate::system::{Compiled, OdeSystem};

pub struct Duals<Y: System> {
    values: Arr<Y::Constants, f64>,
    /// The same constants: with no slopes, and then with those by each param.
    constants: Vec<Vec<Dual<WideFloat>>>,
}

impl<Y: System> Duals<Y> {
    /// By the state, and `by_params` too if asked.
    pub fn new(formula: &Compiled<Y>, by_params: bool) -> Self {
        let mut count = 0;
        _ = formula.system.params(&mut |_, _| {
            count += usize::from(by_params);
            Ok(())
        });
        let constants = [usize::MAX].into_iter().chain(0..count).map(|param| {
            let mut constants = vec![Dual::constant(WideFloat::ZERO); Y::Constants::N];
            formula.system.constants(ByParam(param), &mut constants);
            constants
        });
        Self {
            values: formula.constants,
            constants: constants.collect(),
        }
    }
}

impl<Y: System> Derivatives for Duals<Y> {
    const LEN: usize = Y::Dim::N;
    const MASSES: usize = if Y::IS_NEWTONIAN { Y::Dim::N / 2 } else { 0 };

    fn params(&self) -> usize {
        self.constants.len() - 1
    }

    #[inline(always)]
    fn product<S: Isa>(
        &mut self,
        isa: S,
        _: &mut dyn OdeSystem,
        at: Point<'_>,
        tangents: &[Four],
        out: &mut [Four],
    ) {
        let count = Self::LEN - Self::MASSES;
        let slopes = of_field::<Y, _>(
            Lanes::zero(isa),
            (&self.constants[0], at.is_wide),
            at,
            #[inline(always)]
            |k| Dual::constant(self.values[k]),
            &tangents[..count],
        );
        for k in 0..count {
            out[k] = slopes[Self::MASSES + k].lanes();
        }
    }

    fn by_param(&mut self, at: Point<'_>, param: usize, out: &mut [f64]) {
        let wide = &self.constants[param + 1];
        let is_wide = at.is_wide || wide.iter().any(|constant| !constant.slope().fits());
        out.copy_from_slice(&of_field::<Y, _>(
            0.0,
            (wide, is_wide),
            at,
            |k| wide[k].map(WideFloat::to_f64),
            &[],
        ));
    }
}

/// The slopes of f, from those of each `constant` and of the state's first components.
#[inline(always)]
fn of_field<Y: System, V: Narrow>(
    like: V,
    (wide, is_wide): (&[Dual<WideFloat>], bool),
    Point { t, y, .. }: Point<'_>,
    constant: impl Fn(usize) -> Dual<f64>,
    tangent: &[Four],
) -> Arr<Y::Dim, V> {
    let t = like.number(t);
    let zero = Dual::constant(t.number(0.0));
    let y = &y[..Y::Dim::N];
    let mut c = Arr::<Y::Constants, _>::filled(zero);
    let mut point = Arr::<Y::Dim, _>::filled(zero);
    for at in 0..Y::Constants::N {
        c[at] = spread(t, constant(at));
    }
    for at in 0..Y::Dim::N {
        point[at] = match tangent.get(at) {
            Some(&slope) => Dual::new(t.number(y[at]), t.of(slope)),
            None => Dual::constant(t.number(y[at])),
        };
    }
    slopes::<Y::Constants, Y::Dim, Y::Dim, _>(
        #[inline(always)]
        |c, t, y, out| Y::field(c, t, y, out),
        (Y::field, wide),
        (is_wide, Y::PROPERTIES.has_tails),
        (&c, t, &point),
    )
}
