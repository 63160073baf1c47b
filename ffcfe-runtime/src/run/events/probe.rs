//! What a search may ask of N event functions along one step.

use crate::Error;

/// Components are disturbed in this many interleaved groups, so that their effects rarely cancel.
const GROUPS: usize = 7;

/// A small change to the arguments of the functions.
#[derive(Clone, Copy)]
pub enum Nudge {
    /// Of every `stride`-th component from the `first`, by a share of its size.
    Components {
        first: usize,
        stride: usize,
        share: f64,
    },
    /// Of the time alone, by a share of its size.
    Time(f64),
    /// Of the state and the time, along the tangent for this long in the direction of the run.
    Along(f64),
}

/// The measures of a step. Times have no sign.
#[derive(Clone, Copy)]
pub struct Scales {
    pub size: f64,
    /// The time in which the state changes, roughly. It stays the same for a whole run.
    pub pace: f64,
    /// The longest stretch whose samples see every oscillation.
    pub widest: f64,
    pub epsilon: f64,
    /// The length of the state.
    pub len: usize,
    /// The parts into which a stretch of the step is cut in the search for changes of sign.
    pub parts: usize,
}

impl Scales {
    /// A time that rounding could hide.
    pub fn instant(&self) -> f64 {
        (256.0 * self.epsilon).min(self.root_epsilon() / 64.0) * self.pace
    }

    /// A time over which a slope shows, and a bend does not.
    pub fn moment(&self) -> f64 {
        16.0 * self.root_epsilon() * self.pace
    }

    pub fn root_epsilon(&self) -> f64 {
        crate::number::Value::sqrt(self.epsilon)
    }
}

pub trait Probe<const N: usize> {
    fn scales(&self) -> Scales;
    /// The functions at the share `tau` of the step.
    fn at(&mut self, tau: f64, nudge: Option<Nudge>) -> Result<[f64; N], Error>;

    /// Their range under `margin` times what rounding does to the state and the time.
    fn band(&mut self, tau: f64, margin: f64) -> Result<[Band; N], Error> {
        let scales = self.scales();
        let values = self.at(tau, None)?;
        let mut has_edge = [false; N];
        let mut bands = values.map(|value| Band(value, value));
        for margin in [-margin, margin] {
            let share = 4.0 * margin * scales.epsilon;
            let groups = (0..GROUPS.min(scales.len)).map(|first| Nudge::Components {
                first,
                stride: GROUPS,
                share,
            });
            let others = [
                Nudge::Time(2.0 * margin * f64::EPSILON),
                Nudge::Along(margin * scales.instant()),
            ];
            for nudge in groups.chain(others) {
                for (index, value) in self.at(tau, Some(nudge))?.into_iter().enumerate() {
                    bands[index].include(value);
                    has_edge[index] |= value.is_nan();
                }
            }
        }
        // Past the edge of its domain, a function is taken to go on as it came.
        for index in (0..N).filter(|&index| has_edge[index]) {
            let Band(low, high) = bands[index];
            bands[index].include(2.0 * values[index] - low);
            bands[index].include(2.0 * values[index] - high);
        }
        Ok(bands)
    }
}

/// The least and the greatest value of a function near a point.
#[derive(Clone, Copy)]
pub struct Band(f64, f64);

impl Band {
    fn include(&mut self, value: f64) {
        *self = Self(self.0.min(value), self.1.max(value));
    }

    /// The function's sign, or 0 if it is not clear of zero.
    pub fn side(self) -> f64 {
        f64::from(self.0 > 0.0) - f64::from(self.1 < 0.0)
    }

    pub fn width(self) -> f64 {
        self.1 - self.0
    }
}
