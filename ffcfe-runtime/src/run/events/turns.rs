//! Events that another one causes. A ball that is hit may at once hit a third, which it touches.
//!
//! That third gap is at zero, so no search would count it. It is an event if it did not move through
//! zero in its direction before the state was set, and does so afterwards.

use super::probe::{Nudge, Probe};
use super::search::{AFTER_ZERO, Crossing, Search, set_of};
use crate::Error;

/// More events at one instant count as a pile-up.
pub const MOST_TURNS: u64 = 10_000;

impl<const N: usize> Search<N> {
    /// To be called when the stepper is on an event.
    pub fn note_idle(&mut self, probe: &mut dyn Probe<N>) -> Result<(), Error> {
        let [at_zero, crossing] = self.survey(probe)?;
        self.watch.idle = at_zero & !crossing & !self.watch.astray;
        Ok(())
    }

    /// To be called before it moves on from there.
    pub fn add_turns(&mut self, probe: &mut dyn Probe<N>) -> Result<(), Error> {
        let [at_zero, crossing] = self.survey(probe)?;
        let turned = core::mem::take(&mut self.watch.idle) & at_zero & crossing;
        self.watch.pending |= turned;
        self.watch.at_zero |= turned;
        self.watch.turns += u64::from(turned.count_ones());
        Ok(())
    }

    /// The functions with a direction that are at zero now, and those that move in it.
    fn survey(&self, probe: &mut dyn Probe<N>) -> Result<[u64; 2], Error> {
        let bands = probe.band(1.0, AFTER_ZERO)?;
        let moment = probe.scales().moment();
        let before = probe.at(1.0, Some(Nudge::Along(-moment)))?;
        let after = probe.at(1.0, Some(Nudge::Along(moment)))?;
        let progress = |index: usize| match self.crossings[index] {
            Crossing::Falling => before[index] - after[index],
            _ => after[index] - before[index],
        };
        Ok([
            set_of::<N>(|index| {
                self.crossings[index] != Crossing::Any && bands[index].side() == 0.0
            }),
            set_of::<N>(|index| progress(index) > bands[index].width() / 2.0),
        ])
    }
}
