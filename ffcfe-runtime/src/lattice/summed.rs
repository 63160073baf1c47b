//! A sum over sites with the compiled loops of its term.

use core::ops::Range;

use super::blocks::{OwnedRows, add_by_blocks};
use super::forces::add_forces;
use super::placed::PlacedSum;
use super::sitewise::{add_drive, add_drives, each_site, energy_of, over_sites, terms};
use crate::contract::{Method, Monitor, Term};
use crate::number::{
    Arr, Cpu, ErrorBounded, Four, HiLo, LANES, Lanes, Len, N, Narrow, Times, dispatch,
};
use crate::sweeps::general::StepData;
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
    pub add_by_blocks: fn(&PlacedSum, &mut OwnedRows<'_>, bool, &mut [f64]) -> HiLo,
    /// For some sites of any other sum, adds that at one point, and returns their share of H.
    pub add_drive: fn(&PlacedSum, Range<usize>, (f64, &[f64]), &mut [f64]) -> HiLo,
    /// Adds the former at four nodes.
    pub add_drives: fn(&PlacedSum, Range<usize>, Cpu, (Four, &[Four]), &mut [Four]),
    pub terms: fn(&PlacedSum, &[f64]) -> [f64; 2],
    pub needs_wide_at: fn(&PlacedSum, f64, &[f64]) -> bool,
    pub energy_error: fn(&PlacedSum, Range<usize>, &[f64]) -> f64,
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
    each_site::<K>(term, y, |c, z, _| {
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
    each_site::<K>(term, y, |c, z, _| {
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

fn energy_error<K: Term>(term: &PlacedSum, sites: Range<usize>, y: &[f64]) -> f64 {
    let mut sum = 0.0;
    over_sites::<K, f64, 1>(0.0, (term, sites), y.as_chunks().0, |c, z, site| {
        let errors = site.form_errors(|entry| y[entry].abs());
        sum += ErrorBounded::errors_of::<K::Constants, K::Forms, N<1>>(
            energy_of::<K, _>,
            (c, 0.0),
            [z, &errors],
        )[0];
    });
    sum
}

fn add_rounding<K: Term>(term: &PlacedSum, (t, y): (f64, &[f64]), errors: &[f64], out: &mut [f64]) {
    each_site::<K>(term, y, |c, z, site| {
        let errors = site.form_errors(|entry| errors[entry]);
        let forces = ErrorBounded::errors_of::<K::Constants, K::Forms, K::Forms>(
            K::gradient,
            (c, t),
            [z, &errors],
        );
        for (at, kind) in K::SLOTS.iter().enumerate() {
            out[site.entry(at)] += site.coefficient(at).abs() * forces[kind.form];
        }
    });
}

fn monitor<K: Term>(term: &PlacedSum, samples: &Samples<'_>, findings: &mut Findings) {
    if const { K::Monitors::N > 0 } {
        dispatch!(samples.cpu, isa => {
            let (zero, [early, late]) = (Lanes::zero(isa), samples.points);
            let (times, late) = ([zero.of(samples.times[0]), zero.of(samples.times[1])], &late[..early.len()]);
            over_sites::<K, _, LANES>(zero, (term, term.all_sites()), early, #[inline(always)] |c, z, site| {
                let inputs = [z, &site.forms(zero, late)];
                findings.add::<K, K::Constants, K::Forms, _>((c, times), inputs, #[inline(always)] || site.form_errors(samples.error));
            });
        });
    }
}

fn hessian<K: Term>(term: &PlacedSum, curvature: Curvature<'_>, visit: &mut Visitor<'_>) {
    let y = match curvature {
        Curvature::At(_, y) => y,
        _ => &[],
    };
    each_site::<K>(term, y, |c, z, site| {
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
                    visit(site.entry(row), site.entry(column), value * factor);
                }
            }
        }
    });
}
