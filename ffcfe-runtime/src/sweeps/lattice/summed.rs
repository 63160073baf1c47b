//! A sum over sites with the compiled loops of its term.

use super::forces::add_forces;
use super::placed::Placed;
use super::sitewise::{add_drive, add_drives, energy_of, terms};
use crate::contract::{Method, Term};
use crate::fields::range::{in_vast, is_spoilt};
use crate::number::{Arr, Cpu, Four, HiLo, Len, N, Rough, Times};
use crate::sweeps::general::Frame;

/// Which second derivatives of H are wanted.
#[derive(Clone, Copy)]
pub enum Curvature<'a> {
    /// Those of the linear part, where they are not zero.
    Linear,
    /// All, at this time and state.
    At(f64, &'a [f64]),
    /// Every place where the linear part could have one at some params, with any value.
    LinearPattern,
    /// The same for all of H.
    Pattern,
}

pub type Visitor<'a> = dyn FnMut(usize, usize, f64) + 'a;

#[derive(Clone)]
pub struct Summed {
    pub placed: Placed,
    pub is_quadratic: bool,
    /// Adds the sum's share of ∫φᵢ f(u) to the residual.
    pub add_forces: fn(&Placed, &mut Frame<'_>),
    /// Adds its share of what each entry drives at one point, and returns that of H.
    pub add_drive: fn(&Placed, f64, &[f64], &mut [f64]) -> HiLo,
    /// Adds the former at four nodes.
    pub add_drives: fn(&Placed, Cpu, Four, [&mut [Four]; 2]),
    pub terms: fn(&Placed, &[f64]) -> [f64; 2],
    pub is_extreme_at: fn(&Placed, f64, &[f64]) -> bool,
    pub energy_error: fn(&Placed, &[f64]) -> f64,
    pub energy: fn(&Placed, f64, &[f64]) -> HiLo,
    /// Visits its share of the Hessian of H, by row and column.
    pub hessian: fn(&Placed, Curvature<'_>, &mut Visitor<'_>),
}

impl Summed {
    /// Whether its integrals are taken with the nodes along the lanes. A quadratic one needs no nodes.
    pub fn goes_by_nodes(&self) -> bool {
        !self.is_quadratic && self.placed.is_scattered()
    }

    /// A sum over no sites.
    pub fn new<M: Method, K: Term>() -> Self {
        Self {
            placed: Placed::default(),
            is_quadratic: K::QUADRATIC,
            add_forces: add_forces::<M, K>,
            add_drive: add_drive::<K>,
            add_drives: add_drives::<K>,
            terms: terms::<K>,
            is_extreme_at: is_extreme_at::<K>,
            energy_error: energy_error::<K>,
            energy: energy::<K>,
            hessian: hessian::<K>,
        }
    }
}

fn energy<K: Term>(term: &Placed, t: f64, y: &[f64]) -> HiLo {
    let mut sum = HiLo::ZERO;
    term.each_site::<K>(Some(y), |c, z, _| {
        let own = &c[term.vast.len()..];
        let mut value = [0.0];
        in_vast::<K::Constants, K::Forms, N<1>>(
            energy_of::<K, _>,
            &term.vast,
            own,
            t,
            z,
            &mut value,
        );
        sum = sum.plus(value[0].into());
    });
    sum
}

fn is_extreme_at<K: Term>(term: &Placed, t: f64, y: &[f64]) -> bool {
    let mut is_extreme = false;
    term.each_site::<K>(Some(y), |c, z, _| {
        let c = (c, &term.vast as _);
        let energies = (energy_of::<K, _> as _, energy_of::<K, _> as _);
        is_extreme = is_extreme
            || is_spoilt::<K::Constants, K::Forms, K::Forms>(
                (K::gradient, K::gradient),
                c,
                t,
                z,
                K::HAS_TAILS,
            )
            || is_spoilt::<K::Constants, K::Forms, N<1>>(energies, c, t, z, K::HAS_TAILS);
    });
    is_extreme
}

fn energy_error<K: Term>(term: &Placed, y: &[f64]) -> f64 {
    let mut sum = 0.0;
    term.each_site::<K>(Some(y), |c, z, _| {
        sum += Rough::error_of::<K::Constants, K::Forms>(K::energy, c, z);
    });
    sum
}

fn hessian<K: Term>(term: &Placed, curvature: Curvature<'_>, visit: &mut Visitor<'_>) {
    let y = match curvature {
        Curvature::At(_, y) => Some(y),
        _ => None,
    };
    term.each_site::<K>(y, |c, z, entry| {
        let mut local = Arr::<Times<K::Forms, K::Forms>, f64>::default();
        match curvature {
            Curvature::At(t, _) => {
                let own = &c[term.vast.len()..];
                in_vast::<K::Constants, K::Forms, Times<K::Forms, K::Forms>>(
                    K::hessian,
                    &term.vast,
                    own,
                    t,
                    z,
                    &mut local,
                );
            }
            Curvature::Linear => K::stiffness(c, &mut local),
            Curvature::Pattern if !K::QUADRATIC => local.fill(1.0),
            // NaN marks what is not zero at all params.
            _ => K::stiffness(&Arr::<K::Constants, _>::filled(f64::NAN), &mut local),
        }
        for (at, &value) in local.iter().enumerate().filter(|(_, value)| **value != 0.0) {
            for row in term.forms[at / K::Forms::N].clone() {
                for column in term.forms[at % K::Forms::N].clone() {
                    let factor = term.slots[row].coefficient * term.slots[column].coefficient;
                    visit(entry(row), entry(column), value * factor);
                }
            }
        }
    });
}
