//! What a stepper remembers from one search for events to the next.

use super::departure::Departure;

#[derive(Clone, Copy, Default)]
pub struct EventState {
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
    /// The run's time scale, and the width of the next window; 0 before the first search.
    pub time_scale: f64,
    pub width: f64,
    /// From the event that the stepper is on, and from the last one at which the run was changed.
    pub arrival: Option<Departure>,
    pub departure: Option<Departure>,
}

impl EventState {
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
        (self.arrival, self.departure) = (None, None);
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
}
