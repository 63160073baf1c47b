//! Where tables come from.

use core::marker::PhantomData;
use core::ops::Deref;

use super::basis::{Basis, smallest_rule};
use super::legendre::gauss_node;
use super::{Modal, Pair, Shape, Tables, shift};
use crate::Error;
use crate::basics::{Settings, Step, Tuning};
use crate::contract::{MAX_NODES, Method, Rule, Scheme};
use crate::number::{Arr, Cpu, HiLo, Len};

/// A method, as a way to the tables of any step.
pub trait Recipe: Menu + Clone {
    type Pairs: Deref<Target = [Pair]> + Clone;
    type Shape: Shape + Clone;

    /// Equal for equal methods, in every release.
    fn name(&self) -> &str;
    fn tables(&self, tuning: Tuning, cpu: Cpu) -> Result<TablesOf<Self>, Error>;

    /// The nodes of the largest rule for these `tables`, in the `room` for it.
    fn largest_rule<'a>(&self, tables: &TablesOf<Self>, room: &'a mut [Pair]) -> &'a [Pair] {
        let own = tables.view().pairs;
        room[..own.len()].copy_from_slice(own);
        &room[..own.len()]
    }
}

/// What an adaptive run may choose from.
pub trait Menu {
    /// The text of a space, and its largest |ν|: 0 if it has no ω.
    fn space(&self, index: usize) -> Option<(&'static str, f64)>;
    /// The smallest rule with at `least` so many nodes, or 0 for the method's own.
    fn rule(&self, least: usize) -> usize;

    fn is_fitted(&self, index: usize) -> bool {
        self.space(index).is_some_and(|(_, max_nu)| max_nu > 0.0)
    }
}

pub type TablesOf<R> = Tables<<R as Recipe>::Pairs, <R as Recipe>::Shape>;

/// A method that the macro derived, with room for `L` pairs of nodes. Methods share this type, and
/// with it their engines' code, wherever no loop needs their counts.
#[derive(Clone)]
pub struct Derived<L> {
    scheme: &'static Scheme,
    others: &'static [&'static Scheme],
    pairs: PhantomData<fn() -> L>,
}

/// With room for the nodes of `M` alone.
pub type Snug<M> = Derived<<M as Method>::Pairs>;

/// Checks `step` for the method `M`.
pub fn settings_for<M: Method>(step: Step) -> Result<Settings, Error> {
    step.settings::<M::Scalar>(M::SCHEME.fitted, !M::OTHER_SPACES.is_empty())
}

impl<L: Len> Derived<L> {
    pub const fn of<M: Method>() -> Self {
        const { assert!(M::Pairs::N <= L::N) };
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
    type Shape = Basis;

    fn name(&self) -> &str {
        self.scheme.name
    }

    #[inline(never)]
    fn tables(&self, tuning: Tuning, cpu: Cpu) -> Result<TablesOf<Self>, Error> {
        let scheme = self.scheme(tuning.space).unwrap_or(self.scheme);
        let shape = Basis::new(scheme, tuning.omega, tuning.h, cpu)?;
        let rule = self
            .scheme
            .small_rules
            .iter()
            .find(|rule| rule.nodes() == tuning.nodes);
        let (mut modal, mut pairs) = (Modal::default(), Arr::default());
        let count = tabulate(&shape, rule, &mut modal, &mut pairs)?;
        Ok(Tables {
            modal,
            pairs,
            count,
            shape,
        })
    }

    fn largest_rule<'a>(&self, tables: &TablesOf<Self>, room: &'a mut [Pair]) -> &'a [Pair] {
        let [mut offsets, mut weights] = [[HiLo::ZERO; MAX_NODES / 2]; 2];
        for k in 0..MAX_NODES / 2 {
            let (x, weight) = gauss_node(MAX_NODES, MAX_NODES / 2 - 1 - k);
            (offsets[k], weights[k]) = ((x / 2.0).into(), weight.into());
        }
        (tables.shape).tabulate([&offsets, &weights], &mut Modal::default(), room);
        room
    }
}

impl<L: Len> Menu for Derived<L> {
    fn space(&self, index: usize) -> Option<(&'static str, f64)> {
        let scheme = self.scheme(index)?;
        let text = scheme.name.split_inclusive(']').next()?;
        Some((text, if scheme.fitted { scheme.max_nu } else { 0.0 }))
    }

    fn rule(&self, least: usize) -> usize {
        let mut sizes = self.scheme.small_rules.iter().map(Rule::nodes);
        sizes.find(|&nodes| nodes >= least).unwrap_or(0)
    }
}

/// Takes the `small` rule, or else the scheme's own. Returns the number of pairs.
fn tabulate(
    basis: &Basis,
    small: Option<&Rule>,
    modal: &mut Modal,
    pairs: &mut [Pair],
) -> Result<usize, Error> {
    let scheme = basis.scheme;
    modal.r = scheme.basis.len();
    let count = if let (Some(fixed), None) = (basis.fixed(), small) {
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
        basis.tabulate([rule.offsets, rule.weights], modal, pairs);
        if small.is_some() {
            modal.make_consistent(&mut pairs[..rule.offsets.len()]);
        } else if scheme.exact {
            modal.make_conservative();
        }
        rule.offsets.len()
    };
    modal.refuse_degenerate(basis.nu())?;
    let jets = basis.jets();
    (modal.edge, modal.shift) = (jets[0], shift::from_jets(&jets, modal.r));
    Ok(count)
}

/// The tables that a stepper of `M` would use, for checking them against arbitrary precision.
pub fn compiled_tables<M: Method>(
    step: Step,
) -> Result<(Modal, impl Iterator<Item = Pair>, impl Shape), Error> {
    let settings = settings_for::<M>(step)?;
    let tables = Snug::<M>::of::<M>().tables(settings.tuning, settings.cpu)?;
    let pairs = (0..tables.count).map(move |k| tables.pairs[k]);
    Ok((tables.modal, pairs, tables.shape))
}
