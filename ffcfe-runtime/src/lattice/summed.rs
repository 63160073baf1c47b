//! A sum over sites with the compiled loops of its term.

use super::blocks::add_by_blocks;
use super::forces::add_forces;
use super::placed::PlacedSum;
use super::sitewise::{add_drive, add_drives, energy_of, over_sites, terms};
use crate::contract::{Method, Monitor, Term};
use crate::number::{Arr, Cpu, ErrorBounded, Four, HiLo, LANES, Lanes, Len, N, Times};
use crate::sweeps::general::{NodeRows, StepData};
use crate::system::range::{SeenSizes, evaluate_wide, leaves_range};
use crate::system::{Findings, Samples};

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
pub struct CompiledSum {
    pub placed: PlacedSum,
    pub is_quadratic: bool,
    /// Adds the sum's share of ∫φᵢ f(u) to the residual.
    pub add_forces: fn(&PlacedSum, &mut StepData<'_>),
    /// Adds its share of what each entry drives at a few points, if it [fills blocks](PlacedSum::fills_blocks).
    pub add_by_blocks: fn(&PlacedSum, &mut NodeRows<'_>, bool, &mut [f64]) -> HiLo,
    /// For any other sum, adds that at one point, and returns its share of H.
    pub add_drive: fn(&PlacedSum, f64, &[f64], &mut [f64]) -> HiLo,
    /// Adds the former at four nodes.
    pub add_drives: fn(&PlacedSum, Cpu, Four, [&mut [Four]; 2]),
    pub terms: fn(&PlacedSum, &[f64]) -> [f64; 2],
    pub needs_wide_at: fn(&PlacedSum, f64, &[f64]) -> bool,
    pub energy_error: fn(&PlacedSum, &[f64]) -> f64,
    /// Adds the rounding error of what each entry drives, if the entries have some errors.
    pub add_rounding: fn(&PlacedSum, (f64, &[f64]), &[f64], &mut [f64]),
    pub monitor: fn(&PlacedSum, &Samples<'_>, &mut Findings),
    pub last_monitor: Option<Monitor>,
    pub ramp_powers: &'static [usize],
    pub energy: fn(&PlacedSum, f64, &[f64]) -> HiLo,
    /// Visits its share of the Hessian of H, by row and column.
    pub hessian: fn(&PlacedSum, Curvature<'_>, &mut Visitor<'_>),
}

impl CompiledSum {
    /// Whether its integrals are taken with the nodes along the lanes. A quadratic one needs no nodes.
    pub fn goes_by_nodes(&self) -> bool {
        !self.is_quadratic && self.placed.is_scattered()
    }

    /// A sum over no sites.
    pub fn new<M: Method, K: Term>() -> Self {
        Self {
            placed: PlacedSum::default(),
            is_quadratic: K::QUADRATIC,
            add_forces: add_forces::<M, K>,
            add_by_blocks: add_by_blocks::<K>,
            add_drive: add_drive::<K>,
            add_drives: add_drives::<K>,
            terms: terms::<K>,
            needs_wide_at: needs_wide_at::<K>,
            energy_error: energy_error::<K>,
            add_rounding: add_rounding::<K>,
            monitor: monitor::<K>,
            last_monitor: K::MONITORS.last().copied(),
            ramp_powers: K::RAMP_POWERS,
            energy: energy::<K>,
            hessian: hessian::<K>,
        }
    }
}

fn energy<K: Term>(term: &PlacedSum, t: f64, y: &[f64]) -> HiLo {
    let mut sum = HiLo::ZERO;
    term.each_site::<K>(Some(y), |c, z, _| {
        let own = &c[term.wide_constants.len()..];
        let mut value = [0.0];
        evaluate_wide::<K::Constants, K::Forms, N<1>>(
            energy_of::<K, _>,
            &term.wide_constants,
            own,
            t,
            z,
            &mut value,
        );
        sum = sum.plus(value[0].into());
    });
    sum
}

fn needs_wide_at<K: Term>(term: &PlacedSum, t: f64, y: &[f64]) -> bool {
    let (mut is_wide, mut seen) = (false, SeenSizes::default());
    term.each_site::<K>(Some(y), |c, z, _| {
        if !seen.insert(z.iter().chain(&c[K::Constants::N - K::SiteValues::N..])) {
            return;
        }
        let c = (c, &term.wide_constants as _);
        let energies = (energy_of::<K, _> as _, energy_of::<K, _> as _);
        is_wide = is_wide
            || leaves_range::<K::Constants, K::Forms, K::Forms>(
                (K::gradient, K::gradient),
                c,
                t,
                z,
                K::HAS_TAILS,
            )
            || leaves_range::<K::Constants, K::Forms, N<1>>(energies, c, t, z, K::HAS_TAILS);
    });
    is_wide
}

fn energy_error<K: Term>(term: &PlacedSum, y: &[f64]) -> f64 {
    let mut sum = 0.0;
    term.each_site::<K>(Some(y), |c, z, entry| {
        let input = |form| {
            [
                z[form],
                term.error_of_form(form, &|slot| y[entry(slot)].abs()),
            ]
        };
        sum += ErrorBounded::errors_of::<K::Constants, K::Forms, N<1>>(
            energy_of::<K, _>,
            (c, 0.0),
            &input,
        )[0];
    });
    sum
}

fn add_rounding<K: Term>(term: &PlacedSum, (t, y): (f64, &[f64]), errors: &[f64], out: &mut [f64]) {
    term.each_site::<K>(Some(y), |c, z, entry| {
        let input = |form| {
            [
                z[form],
                term.error_of_form(form, &|slot| errors[entry(slot)]),
            ]
        };
        let forces = ErrorBounded::errors_of::<K::Constants, K::Forms, K::Forms>(
            K::gradient,
            (c, t),
            &input,
        );
        for (at, (kind, slot)) in K::SLOTS.iter().zip(&term.slots).enumerate() {
            out[entry(at)] += slot.coefficient.abs() * forces[kind.form];
        }
    });
}

fn monitor<K: Term>(term: &PlacedSum, samples: &Samples<'_>, findings: &mut Findings) {
    if const { K::Monitors::N > 0 } {
        let (zero, [early, late]) = (Lanes::default(), samples.points);
        over_sites::<K, _, LANES>(
            zero,
            term,
            early,
            #[inline(always)]
            |c, z, site| {
                let error =
                    |form| term.error_of_form(form, &|slot| (samples.error)(site.entry(slot)));
                findings.add::<K, K::Constants, K::Forms>(
                    (c, samples.times),
                    [z, &site.forms(zero, late)],
                    &error,
                );
            },
        );
    }
}

fn hessian<K: Term>(term: &PlacedSum, curvature: Curvature<'_>, visit: &mut Visitor<'_>) {
    let y = match curvature {
        Curvature::At(_, y) => Some(y),
        _ => None,
    };
    term.each_site::<K>(y, |c, z, entry| {
        let mut local = Arr::<Times<K::Forms, K::Forms>, f64>::default();
        match curvature {
            Curvature::At(t, _) => {
                let own = &c[term.wide_constants.len()..];
                evaluate_wide::<K::Constants, K::Forms, Times<K::Forms, K::Forms>>(
                    K::hessian,
                    &term.wide_constants,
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
