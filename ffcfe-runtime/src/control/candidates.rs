//! The methods that are tried, in their order.

use super::context::SelectionContext;
use crate::basics::constants::{
    FIRST_GAIN, FIRST_LONG, LEAST_NU, LONGEST_SHORT, MOST_GROWTH, SPARE_NODES, SURELY_LONG,
};
use crate::basics::{MethodParameters, Quadrature};

/// A way to step: fitted steps with these parameters and h > 0, or else polynomial ones.
pub type Method = Option<MethodParameters>;

#[derive(Clone, Copy)]
pub enum Candidate {
    /// With this space of the family, if it has so many.
    Fitted(usize),
    /// The same, over many oscillations.
    Long(usize),
    LargerRule,
    /// With ω = 0 but the linear part solved, for a stiff system.
    Stiff,
    Polynomial,
}

/// One round of trials. The method's own space is the simplest, and rarely the best.
pub const ROUND: [Candidate; 11] = {
    use Candidate::{Fitted, LargerRule, Long, Polynomial, Stiff};
    [
        Long(2),
        Long(1),
        Long(0),
        Fitted(1),
        LargerRule,
        Fitted(2),
        Fitted(3),
        Fitted(4),
        Fitted(0),
        Stiff,
        Polynomial,
    ]
};

impl Candidate {
    pub fn number(number: u64) -> Self {
        ROUND[number as usize % ROUND.len()]
    }
}

/// What decides whether a candidate is worth a trial.
pub struct Situation<'a> {
    pub context: &'a SelectionContext<'a>,
    /// The best method so far, and the nodes by which its rule exceeds the usual one.
    pub best: Method,
    pub spare: usize,
    /// The frequency, and whether it is steady and stands out.
    pub omega: f64,
    pub is_steady: bool,
    pub affords_long: bool,
}

impl Situation<'_> {
    /// The first candidate from the number `next` on that is worth a trial, with its number.
    pub fn next_candidate(&self, next: u64) -> Option<(u64, Method)> {
        let Self {
            context,
            omega,
            spare,
            ..
        } = *self;
        let (best, polynomial) = (self.best.unwrap_or_default(), context.polynomial);
        // Fitting pays only where that frequency is what keeps polynomial steps short.
        let least_nu = LEAST_NU / (9 - context.tolerances.r).pow(3) as f64;
        let may_fit = self.is_steady && omega * polynomial.size > least_nu;
        // Steps that must follow that frequency cannot grow enough to pay for a large dense matrix.
        if self.best.is_none()
            && may_fit
            && omega * polynomial.size * context.newton_work > LONGEST_SHORT
        {
            return None;
        }
        let size = self.best.map_or(
            FIRST_GAIN * polynomial.size / context.polynomial_price,
            |best| best.h,
        );
        let is_fitted = best.omega > 0.0;
        let may_refit = may_fit && !(best.is_long() && omega * best.h > SURELY_LONG);
        let in_space = |space, quadrature| MethodParameters {
            h: 0.0,
            omega,
            space,
            quadrature,
        };
        let method = |candidate| match candidate {
            Candidate::Fitted(space) => {
                let is_best = is_fitted && !best.is_long() && space == best.space;
                (may_refit && context.family.is_fitted(space) && !is_best)
                    .then(|| context.sized(in_space(space, Quadrature::Own), size, spare))
            }
            Candidate::Long(space) => {
                let is_best = best.is_long() && space == best.space;
                // Beside the others, the first space has too few powers of t with its waves.
                let is_suited = space > 0 || !context.family.is_fitted(1);
                let size = (FIRST_LONG / omega).max(best.h);
                let long = context.sized(in_space(space, Quadrature::TwoScale), size, 0)?;
                let is_allowed = context.allows_long && self.affords_long && may_refit;
                (is_allowed && is_suited && !is_best).then_some(Some(long))
            }
            Candidate::LargerRule => Some(context.sized(best, best.h, SPARE_NODES))
                .filter(|larger| is_fitted && *larger != self.best),
            Candidate::Stiff => (polynomial.is_stiff
                && (self.best.is_none() || is_fitted && !may_fit))
                .then(|| context.sized(MethodParameters::default(), size, 0)),
            Candidate::Polynomial => {
                let is_doubtful =
                    best.h < MOST_GROWTH * polynomial.size || best.is_long() && !may_fit;
                (self.best.is_some() && is_doubtful).then_some(None)
            }
        };
        (next..)
            .take(ROUND.len())
            .find_map(|number| Some((number, method(Candidate::number(number))?)))
    }
}
