//! The derivatives of a Hamiltonian of fixed size: its kernel, on numbers with slopes.

use alloc::vec;
use alloc::vec::Vec;

use super::derivatives::{Derivatives, Point};
use super::slopes::{slopes, spread};
use crate::contract::{ByParam, System};
use crate::number::{Arr, Dual, Four, Isa, Lanes, Len, Packed, WideFloat};

/// A compiled system.
pub trait Formula {
    type System: System;

    fn system(&self) -> &Self::System;
    /// Its constants, and whether `f64` is too narrow for the formula.
    fn constants(&self) -> (&[f64], bool);
}

pub struct Duals {
    /// The constants: with no slopes, and then with those by each param.
    constants: Vec<Vec<Dual<WideFloat>>>,
}

impl<F: Formula> Derivatives<F> for Duals {
    fn new(formula: &F, by_params: bool) -> Self {
        let mut count = 0;
        _ = formula.system().params(&mut |_, _| {
            count += usize::from(by_params);
            Ok(())
        });
        let constants = [usize::MAX].into_iter().chain(0..count).map(|param| {
            let mut constants =
                vec![Dual::constant(WideFloat::ZERO); <F::System as System>::Constants::N];
            formula.system().constants(ByParam(param), &mut constants);
            constants
        });
        Self {
            constants: constants.collect(),
        }
    }

    fn params(&self) -> usize {
        self.constants.len() - 1
    }

    #[inline(always)]
    fn product<S: Isa>(
        &mut self,
        isa: S,
        formula: &mut F,
        at: Point<'_>,
        tangent: &[Four],
        out: &mut [Four],
    ) {
        let len = <F::System as System>::Dim::N;
        let (constants, is_wide) = formula.constants();
        let first = usize::from(F::System::IS_NEWTONIAN) * len / 2;
        let slopes = of_field::<F::System, _>(
            Lanes::zero(isa),
            (&self.constants[0], is_wide),
            at,
            #[inline(always)]
            |k| Dual::constant(constants[k]),
            &tangent[..len - first],
        );
        for k in 0..len - first {
            out[k] = slopes[first + k].lanes();
        }
    }

    #[inline(always)]
    fn by_param(&mut self, formula: &F, at: Point<'_>, param: usize, out: &mut [f64]) {
        let wide = &self.constants[param + 1];
        let is_wide = formula.constants().1 || wide.iter().any(|constant| !constant.slope().fits());
        let slopes = of_field::<F::System, _>(
            0.0,
            (wide, is_wide),
            at,
            |k| wide[k].map(WideFloat::to_f64),
            &[],
        );
        out.copy_from_slice(&slopes);
    }
}

/// The slopes of f, from those of each `constant` and of the state's first components.
#[inline(always)]
fn of_field<Y: System, V: Packed>(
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
