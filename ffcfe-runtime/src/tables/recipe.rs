//! Where tables come from.

use core::marker::PhantomData;
use core::ops::Deref;

use super::basis::{Basis, smallest_rule};
use super::{Modal, Pair, Shape, Tables, shift};
use crate::Error;
use crate::basics::{Settings, Step};
use crate::contract::Method;
use crate::number::Arr;

/// A method, as a way to the tables of any step.
pub trait Recipe: Clone {
    type Pairs: Deref<Target = [Pair]> + Clone;
    type Shape: Shape + Clone;

    /// Equal for equal methods, in every release.
    fn name(&self) -> &str;
    fn tables(&self, settings: &Settings) -> Result<TablesOf<Self>, Error>;
}

pub type TablesOf<R> = Tables<<R as Recipe>::Pairs, <R as Recipe>::Shape>;

/// A method that the macro derived.
pub struct Derived<M>(PhantomData<fn() -> M>);

impl<M> Derived<M> {
    pub const METHOD: Self = Self(PhantomData);
}

impl<M> Clone for Derived<M> {
    fn clone(&self) -> Self {
        Self::METHOD
    }
}

impl<M: Method> Recipe for Derived<M> {
    type Pairs = Arr<M::Pairs, Pair>;
    type Shape = Basis;

    fn name(&self) -> &str {
        M::SCHEME.name
    }

    #[cfg_attr(not(debug_assertions), inline(always))]
    fn tables(&self, settings: &Settings) -> Result<TablesOf<Self>, Error> {
        let shape = Basis::new(M::SCHEME, settings.omega, settings.h, settings.cpu)?;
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
    let tables = Derived::<M>::METHOD.tables(&settings)?;
    let pairs = (0..tables.count).map(move |k| tables.pairs[k]);
    Ok((tables.modal, pairs, tables.shape))
}
