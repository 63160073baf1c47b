//! Saving a run, and resuming it bit for bit.

use alloc::vec::Vec;

use super::events::Watch;
use super::stored::{Checkpoint, refusal};
use super::{Problem, Stepper};
use crate::basics::convert;
use crate::step::{Engine, Last, exchange_warm};
use crate::sweeps::general::OdeSystem;
use crate::tables::Recipe;
use crate::{Error, Real};

/// Leads the list of what only speeds up the next steps. After another number, a run starts cold.
const WARM_LAYOUT: f64 = 9.0;

impl<P: Problem> Stepper<P> {
    /// What a checkpoint must agree with, and the reason to give if it does not.
    fn header(&self) -> [(u64, &'static str); 7] {
        let pilot = self.pilot.lock();
        let settings = &pilot.settings;
        let fingerprint = pilot.crew.driver.equations.fingerprint();
        let tolerance = if settings.default_tolerance {
            0.0
        } else {
            settings.tolerance
        };
        let (h, tolerance, other_h) = match settings.accuracy {
            None => (settings.tuning.h, tolerance, "it has another step size h"),
            Some(accuracy) => (0.0, accuracy.tolerance, "it has a fixed step size h"),
        };
        // An ω that was found from the first state is in the last list.
        let omega = if settings.seeks_omega {
            0.0
        } else {
            settings.tuning.omega
        };
        [
            (P::Scalar::EPSILON.to_bits(), "it has another scalar type"),
            (
                self.components().len() as u64,
                "it belongs to a system of another size",
            ),
            (
                fingerprint,
                "it belongs to another system, or to other params",
            ),
            (h.to_bits(), other_h),
            (omega.to_bits(), "it has another frequency omega"),
            (tolerance.to_bits(), "it has another tolerance"),
            (settings.max_sweeps.into(), "it has another max_sweeps"),
        ]
    }

    /// The state's high and low parts, the last step's first state and its γ, the warm start, the
    /// course, and the watch for events.
    fn lists(&self) -> [Vec<f64>; 7] {
        let mut path = self.path.clone();
        let len = self.components().len();
        let pilot = self.pilot.lock();
        let parts = path.state.arrays();
        let [hi, lo, start] = parts.map(|part| part.iter().map(|y| y.to_f64()).collect());
        let driver = &pilot.crew.driver;
        let gamma = driver.presolved_gamma(&path);
        let rows = gamma
            .as_ref()
            .unwrap_or(&path.gamma)
            .chunks_exact(driver.layout.stride);
        let gamma = rows.flat_map(|row| &row[..len]).copied().collect();
        let mut warm = alloc::vec![WARM_LAYOUT];
        exchange_warm::<P::Engine>(&mut path, &mut |value| {
            warm.push(value);
            value
        });
        let plan = &path.course.plan;
        let course = alloc::vec![
            path.clock.origin.lo,
            path.clock.h,
            plan.taken,
            f64::from(plan.is_outdated),
            plan.energy,
            path.stats.rejected as f64,
            pilot.settings.tuning.omega,
        ];
        let mut watch = alloc::vec![path.clock.shown.unwrap_or(f64::INFINITY)];
        self.watch.clone().exchange(&mut |value| {
            watch.push(value);
            value
        });
        [hi, lo, start, gamma, warm, course, watch]
    }

    /// Records the run as it is now.
    pub fn checkpoint(&self) -> Checkpoint {
        let mut words: Vec<u64> = self.header().iter().map(|(word, _)| *word).collect();
        words.extend(
            [
                self.clock().start,
                self.clock().origin.hi,
                self.path.last_size(),
                self.watch.cursor,
            ]
            .map(f64::to_bits),
        );
        words.push(self.clock().count);
        words.extend(self.stats().counts().map(|count| *count));
        for numbers in self.lists() {
            words.push(numbers.len() as u64);
            words.extend(numbers.into_iter().map(f64::to_bits));
        }
        Checkpoint::new(self.pilot.lock().crew.driver.recipe.name(), &words)
    }

    /// Continues the run that `checkpoint` recorded, in place of this one.
    ///
    /// Make this stepper as the recorded one was made; its initial state and start time do not
    /// matter. The run then goes on bit for bit, given the same release and the same instructions
    /// (see [`Step::portable`](crate::Step::portable)). Of a closure, only the length of its state
    /// can be checked.
    ///
    /// # Errors
    /// [`Error::InvalidCheckpoint`], with the reason. The stepper is then unchanged.
    pub fn restore(&mut self, checkpoint: &Checkpoint) -> Result<(), Error> {
        let mut words = checkpoint.words()?;
        if checkpoint.method != self.pilot.lock().crew.driver.recipe.name() {
            return Err(refusal("it belongs to another method"));
        }
        for (expected, reason) in self.header() {
            if words.take()? != [expected] {
                return Err(refusal(reason));
            }
        }
        let [start, origin, size, cursor] = words.take()?.map(f64::from_bits);
        let [count, counts @ ..] = words.take::<5>()?;
        let [ours @ .., our_warm, our_course, our_watch] = self.lists();
        let [hi, lo, first, gamma] = ours.map(|list| words.numbers(Some(list.len())));
        let parts = [hi?, lo?, first?];
        let gamma = gamma?;
        let warm = words.numbers(None)?;
        let mut since = |version, ours: Vec<f64>| {
            if checkpoint.version < version {
                Ok(Vec::new())
            } else {
                words.numbers(Some(ours.len()))
            }
        };
        let (course, watched) = (since(2, our_course)?, since(3, our_watch)?);

        let pilot = self.pilot.get_mut();
        let driver = &mut pilot.crew.driver;
        let mut tuning = pilot.settings.tuning;
        let mut path = P::Engine::begin(&[], parts[0].len(), driver.layout.r, &pilot.settings);
        for (part, numbers) in path.state.arrays().into_iter().zip(&parts) {
            convert(numbers, part);
        }
        let rows = path.gamma.chunks_exact_mut(driver.layout.stride);
        rows.zip(gamma.chunks_exact(parts[0].len()))
            .for_each(|(row, numbers)| convert(numbers, row));
        (path.clock.start, path.clock.origin.hi, path.clock.count) = (start, origin, count);
        if let [lo, h, taken, is_outdated, energy, rejected, omega] = course[..] {
            let plan = &mut path.course.plan;
            (path.clock.origin.lo, path.clock.h, tuning.omega) = (lo, h, omega);
            (plan.taken, plan.is_outdated, plan.energy) = (taken, is_outdated != 0.0, energy);
            path.stats.rejected = rejected as u64;
        }
        let mut watch = Watch::at(cursor);
        let mut watched = watched.into_iter();
        path.clock.shown = watched.next().filter(|time| time.is_finite());
        watch.exchange(&mut |_| watched.next().unwrap_or_default());
        path.last = match size {
            _ if size == 0.0 || path.course.plan.taken != 0.0 => Last::None,
            h if h == path.clock.h => Last::Whole,
            h => {
                let tables = driver.recipe.tables(tuning.with_h(h), driver.layout.cpu)?;
                driver.short_shape = Some(tables.shape);
                Last::Short(h)
            }
        };
        if warm.len() == our_warm.len() && warm[0] == WARM_LAYOUT {
            let mut numbers = warm[1..].iter().copied();
            exchange_warm::<P::Engine>(&mut path, &mut |_| numbers.next().unwrap_or_default());
        }
        for (count, stored) in path.stats.counts().into_iter().zip(counts) {
            *count = stored;
        }
        pilot.settings.tuning = tuning;
        pilot.tune()?;
        pilot.forget_path();
        (self.path, self.watch) = (path, watch);
        self.show();
        Ok(())
    }
}
