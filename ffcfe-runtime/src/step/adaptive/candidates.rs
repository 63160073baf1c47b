//! The ways to step that are tried, in their order.

use super::terms::Terms;
use crate::basics::MethodParameters;
use crate::step::course::{Plan, Trials};

/// The nodes by which a rule may exceed the usual one.
pub const SPARE: usize = 4;
/// The ν of the first long step.
const FIRST_LONG: f64 = 44.0;
/// About the largest ν that short steps reach.
const LONGEST_SHORT: f64 = 16.0;
/// The ν beyond which no short step can win.
const SURELY_LONG: f64 = 80.0;

#[derive(Clone, Copy)]
pub enum Way {
    /// With this space of the menu, if it has so many.
    Fitted(usize),
    /// The same, over many oscillations.
    Long(usize),
    LargerRule,
    /// Solved without ω, for a stiff system.
    Unfitted,
    Plain,
}

/// One round of trials. The method's own space is the simplest, and rarely the best.
pub const WAYS: [Way; 11] = {
    use Way::{Fitted, LargerRule, Long, Plain, Unfitted};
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
        Unfitted,
        Plain,
    ]
};

impl Trials {
    pub(super) fn skip_long_ways(&mut self) {
        while matches!(way(self.next), Way::Long(_)) {
            self.next += 1;
        }
    }
}

fn way(number: u64) -> Way {
    WAYS[number as usize % WAYS.len()]
}

impl Plan {
    /// The next that is worth a trial.
    pub(super) fn candidate(
        &mut self,
        best: MethodParameters,
        terms: &Terms<'_>,
        affords_long: bool,
    ) -> Option<MethodParameters> {
        let (omega, plain, spare) = (self.omega(), self.plain, self.trials.spare);
        // Fitting pays only where that frequency is what keeps plain steps short.
        let least_nu = 0.3 / (9 - terms.aim.r).pow(3) as f64;
        let is_fitting = self.trials.is_steady && omega * plain.size > least_nu;
        // Steps that must follow that frequency cannot grow enough to pay for a large dense matrix.
        if best.h == 0.0 && is_fitting && omega * plain.size * terms.newton_work > LONGEST_SHORT {
            return None;
        }
        let size = if best.h == 0.0 {
            2.0 * plain.size
        } else {
            best.h
        };
        let is_fitted = best.omega > 0.0;
        let is_settled = best.is_long() && omega * best.h > SURELY_LONG;
        let tuning = |way| match way {
            Way::Fitted(space) => {
                let is_worth = is_fitting
                    && terms.menu.is_fitted(space)
                    && !is_settled
                    && !(is_fitted && !best.is_long() && space == best.space);
                is_worth.then(|| {
                    terms.sized(
                        MethodParameters {
                            omega,
                            space,
                            ..MethodParameters::default()
                        },
                        size,
                        spare,
                    )
                })
            }
            Way::Long(space) => {
                let is_own = best.is_long() && space == best.space;
                // Beside the others, the first space has too few powers of t with its waves.
                let is_fit = space > 0 || terms.menu.space(1).is_none();
                let size = (FIRST_LONG / omega).max(1.5 * best.h);
                let long = terms.sized(
                    MethodParameters {
                        h: size,
                        omega,
                        space,
                        nodes: MethodParameters::GRID,
                    },
                    size,
                    0,
                );
                let has_room = long.is_long() && !(0.0 < terms.ahead && terms.ahead < 4.0 * long.h);
                (terms.allows_long
                    && affords_long
                    && is_fitting
                    && is_fit
                    && has_room
                    && !is_own
                    && !is_settled)
                    .then_some(long)
            }
            Way::LargerRule => {
                Some(terms.sized(best, best.h, SPARE)).filter(|larger| is_fitted && *larger != best)
            }
            Way::Unfitted => (plain.is_stiff && (best.h == 0.0 || is_fitted && !is_fitting))
                .then(|| terms.sized(MethodParameters::default(), size, 0)),
            Way::Plain => (best.h != 0.0 && best.h < 3.0 * plain.size
                || best.is_long() && !is_fitting)
                .then(MethodParameters::default),
        };
        let round = (self.trials.next..).take(WAYS.len());
        let mut worthy = round.filter_map(|number| Some((number, tuning(way(number))?)));
        let (number, candidate) = worthy.next()?;
        (self.trials.next, self.trials.refits) = (number + 1, 0);
        Some(candidate)
    }
}
