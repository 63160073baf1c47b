//! Saving a run, and resuming it bit for bit.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Problem, Stepper};
use crate::basics::{Fingerprint, convert};
use crate::step::{Clock, Engine, Last, exchange_warm};
use crate::sweeps::general::Posed;
use crate::tables::Recipe;
use crate::{Error, Real};

/// Leads the list of what only speeds up the next steps. After another number, a run starts cold.
const WARM_LAYOUT: f64 = 7.0;

const VERSION: u32 = 1;

/// A run's whole memory, to be stored with any `serde` format.
///
/// Numbers are kept as their bits, so no format can round them.
#[derive(Clone, Debug, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
pub struct Checkpoint {
    version: u32,
    method: String,
    words: Vec<u64>,
    checksum: u64,
}

impl Checkpoint {
    fn sum(&self) -> u64 {
        let mut hash = Fingerprint::new(self.version.into());
        hash.bytes(self.method.as_bytes());
        self.words.iter().for_each(|&word| hash.word(word));
        hash.0
    }
}

const fn refusal(reason: &'static str) -> Error {
    Error::InvalidCheckpoint { reason }
}

const DAMAGED: Error = refusal("it is damaged");

impl<P: Problem> Stepper<P> {
    /// What a checkpoint must agree with, and the reason to give if it does not.
    fn header(&self) -> [(u64, &'static str); 7] {
        let settings = &self.driver.settings;
        [
            (P::Scalar::EPSILON.to_bits(), "it has another scalar type"),
            (
                self.driver.state().len() as u64,
                "it belongs to a system of another size",
            ),
            (
                self.driver.equations.fingerprint(),
                "it belongs to another system, or to other params",
            ),
            (settings.h.to_bits(), "it has another step size h"),
            (settings.omega.to_bits(), "it has another frequency omega"),
            (
                if settings.default_tolerance {
                    0
                } else {
                    settings.tolerance.to_bits()
                },
                "it has another tolerance",
            ),
            (settings.max_sweeps.into(), "it has another max_sweeps"),
        ]
    }

    /// The state's high and low parts, the last step's first state and its γ, and the warm start.
    fn lists(&self) -> [Vec<f64>; 5] {
        let (mut path, len) = (self.driver.path.clone(), self.driver.state().len());
        let [hi, lo, start] = path
            .state
            .arrays()
            .map(|part| part.iter().map(|y| y.to_f64()).collect());
        let gamma = self.last_step(|segment| {
            let rows = segment.gamma.chunks_exact(self.driver.layout.stride);
            rows.flat_map(|row| &row[..len]).copied().collect()
        });
        let mut warm = alloc::vec![WARM_LAYOUT];
        exchange_warm::<P::Engine>(&mut path, &mut |value| {
            warm.push(value);
            value
        });
        [hi, lo, start, gamma, warm]
    }

    /// Records the run as it is now.
    pub fn checkpoint(&self) -> Checkpoint {
        let mut words: Vec<u64> = self.header().iter().map(|(word, _)| *word).collect();
        words.extend(
            [
                self.clock().start,
                self.clock().origin,
                self.driver.path.last_size(),
                self.cursor.unwrap_or(1.0),
            ]
            .map(f64::to_bits),
        );
        words.push(self.clock().count);
        words.extend(self.stats().counts().map(|count| *count));
        for numbers in self.lists() {
            words.push(numbers.len() as u64);
            words.extend(numbers.into_iter().map(f64::to_bits));
        }
        let mut checkpoint = Checkpoint {
            version: VERSION,
            method: self.driver.recipe.name().into(),
            words,
            checksum: 0,
        };
        checkpoint.checksum = checkpoint.sum();
        checkpoint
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
        if checkpoint.version != VERSION {
            return Err(refusal(
                "its format version is not one that this release knows",
            ));
        }
        if checkpoint.checksum != checkpoint.sum() {
            return Err(DAMAGED);
        }
        if checkpoint.method != self.driver.recipe.name() {
            return Err(refusal("it belongs to another method"));
        }
        let mut words = Words(&checkpoint.words);
        for (expected, reason) in self.header() {
            if words.take()? != [expected] {
                return Err(refusal(reason));
            }
        }
        let [start, origin, size, cursor] = words.take()?.map(f64::from_bits);
        let [count, counts @ ..] = words.take::<5>()?;
        let [ours @ .., our_warm] = self.lists();
        let [hi, lo, first, gamma] = ours.map(|list| words.numbers(Some(list.len())));
        let (parts, gamma, warm) = ([hi?, lo?, first?], gamma?, words.numbers(None)?);

        let driver = &mut self.driver;
        let mut path = P::Engine::begin(driver.state(), driver.layout.r, &driver.settings);
        for (part, numbers) in path.state.arrays().into_iter().zip(&parts) {
            convert(numbers, part);
        }
        let rows = path.gamma.chunks_exact_mut(driver.layout.stride);
        rows.zip(gamma.chunks_exact(parts[0].len()))
            .for_each(|(row, numbers)| convert(numbers, row));
        path.clock = Clock {
            start,
            origin,
            count,
            ..path.clock
        };
        path.last = match size {
            0.0 => Last::None,
            h if h == path.clock.h => Last::Whole,
            h => {
                driver.short_shape = Some(driver.recipe.tables(&driver.settings.with_h(h))?.shape);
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
        driver.set_path(path);
        self.cursor = Some(cursor);
        Ok(())
    }
}

struct Words<'a>(&'a [u64]);

impl Words<'_> {
    fn take<const COUNT: usize>(&mut self) -> Result<[u64; COUNT], Error> {
        let (words, rest) = self.0.split_first_chunk().ok_or(DAMAGED)?;
        self.0 = rest;
        Ok(*words)
    }

    /// A list led by its length.
    fn numbers(&mut self, expected: Option<usize>) -> Result<Vec<f64>, Error> {
        let [len] = self.take()?;
        let len = usize::try_from(len)
            .ok()
            .filter(|&len| expected.is_none_or(|expected| expected == len));
        let (words, rest) = len
            .and_then(|len| self.0.split_at_checked(len))
            .ok_or(DAMAGED)?;
        self.0 = rest;
        Ok(words.iter().copied().map(f64::from_bits).collect())
    }
}
