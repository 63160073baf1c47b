//! Where tables come from.

use core::marker::PhantomData;
use core::ops::Deref;

use super::basis::{Basis, Nodes, smallest_rule};
use super::legendre::gauss_node;
use super::waves::favourable;
use super::{Modal, Pair, ShapeFunctions, Tables};
use crate::Error;
use crate::basics::{MethodParameters, Settings, Step};
use crate::contract::{MAX_NODES, Method, Rule, Scheme};
use crate::number::{Arr, Cpu, HiLo, Len, N};

/// The least ν of an adaptive run's long step.
const LEAST_LONG: f64 = 24.0;

/// A method, as a way to the tables of any step.
pub trait Recipe: Menu + Clone {
    type Pairs: Deref<Target = [Pair]> + Clone;
    type ShapeFunctions: ShapeFunctions + Clone;

    /// Equal for equal methods, in every release.
    fn name(&self) -> &str;
    fn tables(&self, tuning: MethodParameters, cpu: Cpu) -> Result<TablesOf<Self>, Error>;

    /// Writes the pairs of a larger rule than that of these `tables`. False if there is none.
    fn largest_rule(&self, _: &TablesOf<Self>, _: &mut [Pair; MAX_NODES / 2]) -> bool {
        false
    }
}

/// What an adaptive run may choose from.
pub trait Menu {
    /// The text of a space, and its largest |ν|: 0 if it has no ω.
    fn space(&self, index: usize) -> Option<(&'static str, f64)>;
    /// The smallest rule with at `least` so many nodes, or 0 for the method's own.
    fn rule(&self, least: usize) -> usize;

    /// The long step that is best among those of about this size, and no longer. None if the space
    /// takes no long steps, or that is too short for one.
    fn long_step(&self, _: MethodParameters) -> Option<MethodParameters> {
        None
    }

    fn is_fitted(&self, index: usize) -> bool {
        self.space(index).is_some_and(|(_, max_nu)| max_nu > 0.0)
    }
}

pub type TablesOf<R> = Tables<<R as Recipe>::Pairs, <R as Recipe>::ShapeFunctions>;

/// A method that the macro derived, with room for `L` pairs of nodes. Methods share this type, and
/// with it their engines' code, wherever no loop needs their counts.
#[derive(Clone)]
pub struct Derived<L> {
    scheme: &'static Scheme,
    others: &'static [&'static Scheme],
    pairs: PhantomData<fn() -> L>,
}

/// With room for the nodes of `M` alone.
pub type Snug<M> = Derived<<M as Method>::AllPairs>;

/// Checks `step` for the method `M`.
pub fn settings_for<M: Method>(step: Step) -> Result<Settings, Error> {
    step.settings::<M::Scalar>(M::SCHEME.fitted, !M::OTHER_SPACES.is_empty())
}

impl<L: Len> Derived<L> {
    pub const fn of<M: Method>() -> Self {
        const { assert!(M::AllPairs::N <= L::N) };
        Self {
            scheme: M::SCHEME,
            others: M::OTHER_SPACES,
            pairs: PhantomData,
        }
    }

    fn scheme(&self, index: usize) -> Option<&'static Scheme> {
        index
            .checked_sub(1)
            .map_or(Some(self.scheme), |other| self.others.get(other).copied())
    }
}

impl<L: Len> Recipe for Derived<L> {
    type Pairs = Arr<L, Pair>;
    type ShapeFunctions = Basis;

    fn name(&self) -> &str {
        self.scheme.name
    }

    #[inline(never)]
    fn tables(&self, tuning: MethodParameters, cpu: Cpu) -> Result<TablesOf<Self>, Error> {
        let scheme = self.scheme(tuning.space).unwrap_or(self.scheme);
        let mut rules = self.scheme.small_rules.iter();
        let rule = if tuning.is_long() {
            rules.last()
        } else {
            rules.find(|rule| rule.nodes() == tuning.nodes)
        };
        let (mut modal, mut pairs) = (Modal::default(), Arr::default());
        let (count, shape) = Basis::make(scheme, tuning, cpu, |shape, two_scale| {
            (
                tabulate(&shape, two_scale, rule, &mut modal, &mut pairs),
                shape,
            )
        })?;
        modal.refuse_degenerate(shape.nu())?;
        Ok(Tables {
            modal,
            pairs,
            count,
            shape,
        })
    }

    fn largest_rule(&self, tables: &TablesOf<Self>, scratch: &mut [Pair; MAX_NODES / 2]) -> bool {
        if tables.modal.is_two_scale() {
            return false;
        }
        let [mut offsets, mut weights] = [[HiLo::ZERO; MAX_NODES / 2]; 2];
        for k in 0..MAX_NODES / 2 {
            let (x, weight) = gauss_node(MAX_NODES, MAX_NODES / 2 - 1 - k);
            (offsets[k], weights[k]) = ((x / 2.0).into(), weight.into());
        }
        (tables.shape).tabulate(
            Nodes::Gauss(&offsets, &weights),
            &mut Modal::default(),
            scratch,
        );
        true
    }
}

impl<L: Len> Menu for Derived<L> {
    fn space(&self, index: usize) -> Option<(&'static str, f64)> {
        let scheme = self.scheme(index)?;
        let text = scheme.name.split_inclusive(']').next()?;
        Some((text, if scheme.fitted { scheme.max_nu } else { 0.0 }))
    }

    fn long_step(&self, tuning: MethodParameters) -> Option<MethodParameters> {
        let long = self.scheme(tuning.space)?.long.as_ref().ok()?;
        let size = favourable(long, tuning.omega * tuning.h.abs()) / tuning.omega;
        Some(tuning.with_h(size.copysign(tuning.h))).filter(|_| size * tuning.omega >= LEAST_LONG)
    }

    fn rule(&self, least: usize) -> usize {
        let mut sizes = self.scheme.small_rules.iter().map(Rule::nodes);
        sizes.find(|&nodes| nodes >= least).unwrap_or(0)
    }
}

/// Takes the `two_scale`, or the `small` rule, or else the scheme's own. Returns the number of pairs.
fn tabulate(
    basis: &Basis,
    two_scale: Option<Nodes<'_>>,
    small: Option<&Rule>,
    modal: &mut Modal,
    pairs: &mut [Pair],
) -> usize {
    let scheme = basis.scheme;
    modal.r = scheme.basis.len();
    let count = if let Some(two_scale) = two_scale {
        basis.tabulate(two_scale, modal, pairs);
        modal.make_conservative();
        two_scale.len()
    } else if let (Some(fixed), None) = (basis.fixed(), small) {
        let rule = (scheme.rules.iter())
            .find(|rule| rule.offsets.len() == fixed.pairs.len())
            .expect("the compiler lists the rule of its fixed tables");
        for ((pair, node), weight) in pairs.iter_mut().zip(fixed.pairs).zip(rule.weights) {
            *pair = Pair {
                offset: node.offset,
                weight: weight.hi,
                test: node.test,
                trial: node.trial,
            };
        }
        (modal.end, modal.mean) = (fixed.end, fixed.mean);
        modal.skew[..modal.r].copy_from_slice(fixed.skew);
        fixed.pairs.len()
    } else {
        let rule = small.unwrap_or_else(|| smallest_rule(scheme.rules, basis.nu()));
        basis.tabulate(Nodes::Gauss(rule.offsets, rule.weights), modal, pairs);
        if small.is_some() {
            modal.make_consistent(&mut pairs[..rule.offsets.len()]);
        } else if scheme.exact {
            modal.make_conservative();
        }
        rule.offsets.len()
    };
    basis.continue_into(modal);
    count
}

/// The tables that a stepper of `M` would use, for checking them against arbitrary precision.
pub fn compiled_tables<M: Method>(
    step: Step,
) -> Result<(Modal, impl Iterator<Item = Pair>, impl ShapeFunctions), Error> {
    let settings = settings_for::<M>(step)?;
    let tables = Snug::<M>::of::<M>().tables(settings.tuning, settings.cpu)?;
    let pairs = (0..tables.count).map(move |k| tables.pairs[k]);
    Ok((tables.modal, pairs, tables.shape))
}

/// The most pairs of the coarse rule.
const COARSE_PAIRS: usize = 8;

/// Tables on about half the nodes of an exact rule, for a step's early sweeps. Their error, of 1e-5
/// to 1e-12, is no larger than that of those sweeps.
pub fn coarse<B: Deref<Target = [Pair]>>(
    tables: &Tables<B, Basis>,
) -> Option<Tables<Arr<N<COARSE_PAIRS>, Pair>, ()>> {
    let basis = &tables.shape;
    let r = tables.modal.r;
    let most = tables.count.min(2 * COARSE_PAIRS);
    let mut rules = basis.scheme.small_rules.iter();
    let rule = rules.rfind(|rule| (r..=most).contains(&rule.nodes()))?;
    if !basis.scheme.exact || tables.modal.is_two_scale() {
        return None;
    }
    let (mut modal, mut pairs) = (Modal::default(), Arr::default());
    let count = tabulate(basis, None, Some(rule), &mut modal, &mut pairs);
    Some(Tables {
        modal,
        pairs,
        count,
        shape: (),
    })
}
