//! What a stepper remembers from one search for events to the next.

use super::departure::Departure;

/// Sets of functions are bits.
#[derive(Clone, Copy, Default)]
pub struct Watch {
    /// The share of the last step that has been searched. Past 1, it reaches into the next step.
    pub cursor: f64,
    /// The functions that have not got clear of their last zero.
    pub at_zero: u64,
    /// Those of them whose zero was in the other direction than theirs.
    pub astray: u64,
    /// Those that were at zero at the last event, without moving through it; see `turns.rs`.
    pub idle: u64,
    /// The events that such functions have added at this instant.
    pub turns: u64,
    /// Those that were clear of zero at the cursor, and a hash of all values there.
    pub clear: u64,
    pub values: u64,
    /// Those whose zero at the cursor has yet to be reported.
    pub pending: u64,
    /// The run's pace, and the width of the next window; 0 before the first search.
    pub pace: f64,
    pub width: f64,
    /// From the event that the stepper is on, and from the last one at which the run was changed.
    pub arrival: Departure,
    pub departure: Departure,
}

impl Watch {
    pub fn at(cursor: f64) -> Self {
        Self {
            cursor,
            ..Self::default()
        }
    }

    /// The stepper has moved by other means, so the search goes on from the present.
    #[inline]
    pub fn restart(&mut self) {
        (self.cursor, self.at_zero, self.pending) = (1.0, 0, 0);
        (self.astray, self.idle, self.clear) = (0, 0, 0);
        (self.arrival.side, self.departure.side) = (0.0, 0.0);
    }

    /// Takes the first of the pending functions.
    pub fn report(&mut self) -> usize {
        let index = self.pending.trailing_zeros() as usize;
        self.pending &= self.pending - 1;
        index
    }

    /// The state or the system was set, and the last step `is_kept` or not.
    pub fn change(&mut self, is_kept: bool) {
        self.departure = self.arrival;
        if self.cursor != 1.0 && !is_kept {
            self.restart();
        }
    }

    /// Passes every number but the cursor through `visit`, to save it or to restore it.
    #[cfg(feature = "serde")]
    pub fn exchange(&mut self, visit: &mut dyn FnMut(f64) -> f64) {
        for set in [
            &mut self.at_zero,
            &mut self.astray,
            &mut self.idle,
            &mut self.turns,
            &mut self.clear,
            &mut self.values,
            &mut self.pending,
        ] {
            let halves =
                [*set >> 32, *set].map(|half| u64::from(visit(f64::from(half as u32)) as u32));
            *set = halves[0] << 32 | halves[1];
        }
        (self.pace, self.width) = (visit(self.pace), visit(self.width));
        for each in [&mut self.arrival, &mut self.departure] {
            each.index = visit(each.index as f64) as usize;
            each.was_steep = visit(each.was_steep.into()) != 0.0;
            for number in [
                &mut each.side,
                &mut each.level,
                &mut each.elapsed,
                &mut each.next,
                &mut each.depth,
            ] {
                *number = visit(*number);
            }
        }
    }
}
