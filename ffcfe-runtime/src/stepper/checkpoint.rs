//! Saving a run, and resuming it bit for bit.

use alloc::string::String;
use alloc::vec::Vec;

use super::{Clock, Last, Stepper};
use crate::engine::{Engine, Memory};
use crate::fingerprint::Fingerprint;
use crate::{Error, Problem, Real, Stats};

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
        let settings = self.engine.settings();
        [
            (P::Scalar::EPSILON.to_bits(), "it has another scalar type"),
            (
                self.engine.state().len() as u64,
                "it belongs to a system of another size",
            ),
            (
                self.engine.identity().1,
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

    /// Records the run as it is now.
    pub fn checkpoint(&self) -> Checkpoint {
        let Stats {
            steps,
            sweeps,
            evaluations,
            factorisations,
        } = self.stats;
        let mut words: Vec<u64> = self.header().iter().map(|(word, _)| *word).collect();
        words.extend(
            [
                self.clock.start,
                self.clock.origin,
                self.last_size(),
                self.cursor.unwrap_or(1.0),
            ]
            .map(f64::to_bits),
        );
        words.extend([self.clock.count, steps, sweeps, evaluations, factorisations]);
        let Memory {
            hi,
            lo,
            start,
            gamma,
            warm,
        } = self.engine.save();
        for numbers in [hi, lo, start, gamma, warm] {
            words.push(numbers.len() as u64);
            words.extend(numbers.into_iter().map(f64::to_bits));
        }
        let mut checkpoint = Checkpoint {
            version: VERSION,
            method: self.engine.identity().0.into(),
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
        if checkpoint.method != self.engine.identity().0 {
            return Err(refusal("it belongs to another method"));
        }
        let mut words = Words(&checkpoint.words);
        for (expected, reason) in self.header() {
            if words.take()? != [expected] {
                return Err(refusal(reason));
            }
        }
        let [start, origin, size, cursor] = words.take()?.map(f64::from_bits);
        let [count, steps, sweeps, evaluations, factorisations] = words.take()?;
        let model = self.engine.save();
        let memory = Memory {
            hi: words.numbers(Some(model.hi.len()))?,
            lo: words.numbers(Some(model.lo.len()))?,
            start: words.numbers(Some(model.start.len()))?,
            gamma: words.numbers(Some(model.gamma.len()))?,
            warm: words.numbers(None)?,
        };

        let clock = Clock {
            start,
            origin,
            count,
            h: self.clock.h,
        };
        let short = (size != 0.0 && size != clock.h).then_some(size);
        self.engine.restore(&memory, clock.time(), short)?;
        self.last = short.map_or(
            if size == 0.0 { Last::None } else { Last::Whole },
            Last::Short,
        );
        (self.clock, self.cursor) = (clock, Some(cursor));
        self.stats = Stats {
            steps,
            sweeps,
            evaluations,
            factorisations,
        };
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
