//! Events that another one causes. A ball that is hit may at once hit a third, which it touches.
//!
//! That third gap is at zero, so no search would count it. It is an event if it did not move through
//! zero in its direction before the state was set, and does so afterwards.

use super::probe::{Perturbation, Probe, set_of};
use super::search::{AFTER_ZERO, Crossing, Search};
use crate::Error;

/// More events at one instant count as a pile-up.
pub const MOST_TURNS: u64 = 10_000;

impl Search<'_> {
    /// To be called when the stepper is on an event.
    pub fn note_idle(&mut self, probe: &mut Probe<'_>) -> Result<(), Error> {
        let [at_zero, crossing] = self.at_zero_and_crossing(probe)?;
        self.state.idle = at_zero & !crossing & !self.state.astray;
        Ok(())
    }

    /// To be called before it moves on from there.
    pub fn add_turns(&mut self, probe: &mut Probe<'_>) -> Result<(), Error> {
        let [at_zero, crossing] = self.at_zero_and_crossing(probe)?;
        let turned = core::mem::take(&mut self.state.idle) & at_zero & crossing;
        self.state.pending |= turned;
        self.state.at_zero |= turned;
        self.state.turns += u64::from(turned.count_ones());
        Ok(())
    }

    /// The functions with a direction that are at zero now, and those that move in it.
    fn at_zero_and_crossing(&self, probe: &mut Probe<'_>) -> Result<[u64; 2], Error> {
        let moment = probe.scales.moment();
        let before = probe.values(1.0, Some(Perturbation::Along(-moment)))?;
        let after = probe.values(1.0, Some(Perturbation::Along(moment)))?;
        let enclosures = probe.enclosures(1.0, AFTER_ZERO)?;
        let progress = |index: usize| match self.crossings[index] {
            Crossing::Falling => before[index] - after[index],
            _ => after[index] - before[index],
        };
        Ok([
            set_of(enclosures.len(), |index| {
                self.crossings[index] != Crossing::Any && enclosures[index].side() == 0.0
            }),
            set_of(enclosures.len(), |index| {
                progress(index) > enclosures[index].width() / 2.0
            }),
        ])
    }
}
