//! Where tables come from.

use core::marker::PhantomData;
use core::ops::Deref;

use super::basis::{Basis, smallest_rule};
use super::{Modal, Pair, Shape, Tables, shift};
use crate::Error;
use crate::basics::{Settings, Step};
use crate::contract::{Method, Scheme};
use crate::number::{Arr, Len};

/// A method, as a way to the tables of any step.
pub trait Recipe: Clone {
    type Pairs: Deref<Target = [Pair]> + Clone;
    type Shape: Shape + Clone;

    /// Equal for equal methods, in every release.
    fn name(&self) -> &str;
    fn tables(&self, settings: &Settings) -> Result<TablesOf<Self>, Error>;
}

pub type TablesOf<R> = Tables<<R as Recipe>::Pairs, <R as Recipe>::Shape>;

/// A method that the macro derived, with room for `L` pairs of nodes. Methods share this type, and
/// with it their engines' code, wherever no loop needs their counts.
#[derive(Clone)]
pub struct Derived<L> {
    scheme: &'static Scheme,
    pairs: PhantomData<fn() -> L>,
}

/// With room for the nodes of `M` alone.
pub type Snug<M> = Derived<<M as Method>::Pairs>;

impl<L: Len> Derived<L> {
    pub const fn of<M: Method>() -> Self {
        const { assert!(M::Pairs::N <= L::N) };
        Self {
            scheme: M::SCHEME,
            pairs: PhantomData,
        }
    }
}

impl<L: Len> Recipe for Derived<L> {
    type Pairs = Arr<L, Pair>;
    type Shape = Basis;

    fn name(&self) -> &str {
        self.scheme.name
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tables(&self, settings: &Settings) -> Result<TablesOf<Self>, Error> {
        let shape = Basis::new(self.scheme, settings.omega, settings.h, settings.cpu)?;
        let (mut modal, mut pairs) = (Modal::default(), Arr::default());
        let count = tabulate(&shape, &mut modal, &mut pairs)?;
        Ok(Tables {
            modal,
            pairs,
            count,
            shape,
        })
    }
}

/// Returns the number of pairs.
fn tabulate(basis: &Basis, modal: &mut Modal, pairs: &mut [Pair]) -> Result<usize, Error> {
    let scheme = basis.scheme;
    modal.r = scheme.basis.len();
    let count = if let Some(fixed) = basis.fixed() {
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
        let rule = smallest_rule(scheme.rules, basis.nu());
        basis.tabulate(rule, modal, pairs);
        if scheme.exact {
            modal.make_conservative();
        }
        rule.offsets.len()
    };
    modal.refuse_degenerate(basis.nu())?;
    modal.shift = shift::from_jets(&basis.jets(), modal.r);
    Ok(count)
}

/// The tables that a stepper of `M` would use, for checking them against arbitrary precision.
pub fn compiled_tables<M: Method>(
    step: Step,
) -> Result<(Modal, impl Iterator<Item = Pair>, impl Shape), Error> {
    let settings = step.settings::<M::Scalar>(M::SCHEME.fitted)?;
    let tables = Snug::<M>::of::<M>().tables(&settings)?;
    let pairs = (0..tables.count).map(move |k| tables.pairs[k]);
    Ok((tables.modal, pairs, tables.shape))
}
