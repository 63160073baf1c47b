//! The event functions along the last step, as a search sees them.
//!
//! A function's *enclosure* is its range when the state and the time are perturbed by rounding. It has a sign only
//! where its enclosure has one.

use crate::Error;
use crate::basics::Clock;
use crate::contract::Row;
use crate::number::Value;
use crate::step::DenseOutput;

pub const MOST_FUNCTIONS: usize = u64::BITS as usize;
/// The parts into which a window is cut: in a short step, and in a long one.
const FEW_PARTS: usize = 8;
pub const MOST_PARTS: usize = 32;
/// The most radians of a window.
const PHASE: f64 = 16.0;
/// Components are disturbed in this many interleaved groups, so that their effects rarely cancel.
const GROUPS: usize = 7;

/// A small change to the arguments of the functions.
#[derive(Clone, Copy)]
pub enum Perturbation {
    /// Of one group of components, by a share of their sizes.
    Components { first: usize, share: f64 },
    /// Of the time alone, by a share of its size.
    Time(f64),
    /// Of the state and the time, along the tangent for this long in the direction of the run.
    Along(f64),
}

/// The measures of a step. Times have no sign.
#[derive(Clone, Copy)]
pub struct StepScales {
    pub size: f64,
    /// The time in which the state changes, roughly. It stays the same for a whole run.
    pub time_scale: f64,
    /// The longest stretch whose samples see every oscillation.
    pub widest: f64,
    pub epsilon: f64,
    /// The parts into which a stretch of the step is cut in the search for changes of sign.
    pub parts: usize,
}

impl StepScales {
    /// A time that rounding could hide.
    pub fn instant(&self) -> f64 {
        (256.0 * self.epsilon).min(self.root_epsilon() / 64.0) * self.time_scale
    }

    /// A time over which a slope shows, and a bend does not.
    pub fn moment(&self) -> f64 {
        16.0 * self.root_epsilon() * self.time_scale
    }

    pub fn root_epsilon(&self) -> f64 {
        Value::sqrt(self.epsilon)
    }
}

/// The user's functions: they take a time and a state, and write their values.
pub type EventFunctions<'a> = dyn FnMut(f64, &[f64], &mut [f64]) + 'a;

/// What the probes of one call share.
pub struct ProbeMemory {
    values: [f64; MOST_FUNCTIONS],
    enclosures: [Enclosure; MOST_FUNCTIONS],
    /// The ψᵢ at the points that cut a step evenly, and the h that they belong to.
    even: ([Row; MOST_PARTS], f64),
}

impl ProbeMemory {
    pub const NEW: Self = Self {
        values: [0.0; MOST_FUNCTIONS],
        enclosures: [Enclosure(0.0, 0.0); MOST_FUNCTIONS],
        even: ([[0.0; _]; MOST_PARTS], 0.0),
    };
}

pub struct Probe<'a> {
    output: DenseOutput<'a>,
    g: &'a mut EventFunctions<'a>,
    pub count: usize,
    /// The state of the last call of `g`.
    y: &'a mut [f64],
    memory: &'a mut ProbeMemory,
    pub scales: StepScales,
    start: Clock,
}

impl<'a> Probe<'a> {
    /// For so many functions `g`.
    pub fn new(
        output: DenseOutput<'a>,
        (g, count): (&'a mut EventFunctions<'a>, usize),
        (y, memory): (&'a mut [f64], &'a mut ProbeMemory),
        time_scale: f64,
    ) -> Self {
        let (status, setup) = (output.step.status, output.solver.setup);
        let (h, method) = (status.last_size(), setup.method(status));
        let parts = match (output.own_shape(), method) {
            (Some(shape), _) if !shape.oscillate() => FEW_PARTS,
            (None, None) => 2 * FEW_PARTS,
            _ => MOST_PARTS,
        };
        if let Some(shape) = output.own_shape().filter(|_| memory.even.1 != h) {
            memory.even.1 = h;
            (0..parts).for_each(|k| memory.even.0[k] = shape.psi(k as f64 / parts as f64));
        }
        let scales = StepScales {
            size: h.abs(),
            time_scale,
            widest: method.map_or(f64::INFINITY, |method| PHASE / method.omega),
            epsilon: setup.settings.epsilon,
            parts,
        };
        Self {
            output,
            g,
            count,
            y,
            memory,
            scales,
            start: status.clock.moved_by(-h),
        }
    }

    /// The time at the share `tau` of the step.
    pub fn time(&self, tau: f64) -> f64 {
        let (start, status) = (self.start.origin, self.output.step.status);
        if tau == 1.0 {
            status.clock.time()
        } else {
            start.hi + (start.lo + tau * status.last_size())
        }
    }

    /// Writes the state at `tau`.
    pub fn go_to(&mut self, tau: f64) -> Result<(), Error> {
        let place = tau * self.scales.parts as f64;
        if tau == 1.0 {
            self.y.copy_from_slice(self.output.step.end);
        } else if self.output.own_shape().is_some() && place == (place as u8).into() {
            self.output
                .own_point(self.memory.even.0[place as usize])
                .write(self.y);
        } else {
            self.output.at(tau)?.write(self.y);
        }
        if self.scales.epsilon > f64::EPSILON {
            self.y.iter_mut().for_each(|y| *y = (*y as f32).into());
        }
        Ok(())
    }

    /// The functions at `tau`.
    pub fn at(&mut self, tau: f64, perturbation: Option<Perturbation>) -> Result<&[f64], Error> {
        self.go_to(tau)?;
        let (mut t, y, step) = (self.time(tau), &mut *self.y, self.output.step);
        match perturbation {
            None => {}
            Some(Perturbation::Time(share)) => t += share * t,
            Some(Perturbation::Components { first, share }) => {
                for at in (first..y.len()).step_by(GROUPS) {
                    // The dense output is as accurate as its ends.
                    y[at] += share
                        * step.start[at]
                            .abs()
                            .max(step.end[at].abs())
                            .max(y[at].abs());
                }
            }
            Some(Perturbation::Along(duration)) => {
                let h = duration * step.status.clock.h.signum();
                self.output.solver.with_slope(y.len(), |f, [slope]| {
                    f(t, y, slope);
                    y.iter_mut()
                        .zip(slope)
                        .for_each(|(y, slope)| *y += h * *slope);
                });
                t += h;
            }
        }
        let values = &mut self.memory.values[..self.count];
        (self.g)(t, y, values);
        Ok(values)
    }

    /// The same, as a copy that is padded with zeros.
    pub fn values(
        &mut self,
        tau: f64,
        perturbation: Option<Perturbation>,
    ) -> Result<[f64; MOST_FUNCTIONS], Error> {
        self.at(tau, perturbation)?;
        Ok(self.memory.values)
    }

    /// Their range under `margin` times what rounding does to the state and the time.
    pub fn enclosures(&mut self, tau: f64, margin: f64) -> Result<&[Enclosure], Error> {
        let (scales, values) = (self.scales, self.values(tau, None)?);
        let mut at_edge = 0_u64;
        (0..self.count).for_each(|index| {
            self.memory.enclosures[index] = Enclosure(values[index], values[index])
        });
        for margin in [-margin, margin] {
            let share = 4.0 * margin * scales.epsilon;
            let groups = (0..GROUPS.min(self.y.len()))
                .map(|first| Perturbation::Components { first, share });
            let others = [
                Perturbation::Time(2.0 * margin * f64::EPSILON),
                Perturbation::Along(margin * scales.instant()),
            ];
            for perturbation in groups.chain(others) {
                self.at(tau, Some(perturbation))?;
                for (index, &value) in self.memory.values[..self.count].iter().enumerate() {
                    self.memory.enclosures[index].include(value);
                    at_edge |= u64::from(value.is_nan()) << index;
                }
            }
        }
        // Past the edge of its domain, a function is taken to go on as it came.
        let enclosures = &mut self.memory.enclosures[..self.count];
        for index in (0..enclosures.len()).filter(|index| at_edge >> index & 1 == 1) {
            let Enclosure(low, high) = enclosures[index];
            enclosures[index].include(2.0 * values[index] - low);
            enclosures[index].include(2.0 * values[index] - high);
        }
        Ok(enclosures)
    }
}

pub fn set_of(count: usize, holds: impl Fn(usize) -> bool) -> u64 {
    (0..count).fold(0, |set, index| set | u64::from(holds(index)) << index)
}

/// The least and the greatest value of a function near a point.
#[derive(Clone, Copy)]
pub struct Enclosure(f64, f64);

impl Enclosure {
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
