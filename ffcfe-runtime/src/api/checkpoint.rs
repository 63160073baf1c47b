//! Saving a run, and resuming it bit for bit.

use alloc::vec::Vec;

use super::storage::OwnedTrajectory;
use super::stored::{Checkpoint, refusal};
use super::warm::{Visitor, exchange_events, exchange_warm};
use super::{Problem, Stepper};
use crate::Error;
use crate::events::EventState;
use crate::kernel::{Kernel, StepKernel};
use crate::number::Storage;
use crate::step::{LastStep, Setup, StageSolver, Trajectory, Unknowns};
use crate::tables::with_pairs;

/// Leads the list of what only speeds up the next steps. After another number, a run starts cold.
const WARM_LAYOUT: f64 = 10.0;

impl<P: Problem> Stepper<P> {
    /// Records the run as it is now.
    pub fn checkpoint(&self) -> Checkpoint {
        let (mut copy, mut fingerprint) = (self.trajectory.clone(), 0);
        let mut trajectory = copy.borrow();
        // A closure has nothing to add, and another call may be inside it.
        if self.setup.system.is_formula {
            let mut owned = self.solver.lock();
            fingerprint = owned.kernel.system().fingerprint();
            if let LastStep::Whole(unknowns) = trajectory.status.last_step {
                owned
                    .borrow(&self.setup, false)
                    .0
                    .recover_gamma(&mut trajectory, unknowns);
            }
        }
        let stride = <P::Kernel as Kernel>::Storage::stride(trajectory.vectors.len);
        save(&self.setup, fingerprint, (trajectory, stride), self.events)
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
        let mut trajectory = OwnedTrajectory::starting_at(&self.setup, self.components());
        let (omega, events) = load(
            &mut self.integrator().0.solver,
            trajectory.borrow(),
            checkpoint,
        )?;
        self.setup.settings.parameters.omega = omega;
        self.integrator().0.solver.use_fixed_tables()?;
        (self.trajectory, self.events) = (trajectory, events);
        self.show();
        Ok(())
    }
}

/// What a checkpoint must agree with, and the reason to give if it does not.
fn header(
    Setup { settings, .. }: &Setup,
    fingerprint: u64,
    len: usize,
) -> [(u64, &'static str); 7] {
    let tolerance = if settings.default_tolerance {
        0.0
    } else {
        settings.tolerance
    };
    let (h, tolerance, other_h) = match settings.accuracy {
        None => (
            settings.parameters.h,
            tolerance,
            "it has another step size h",
        ),
        Some(accuracy) => (0.0, accuracy.tolerance, "it has a fixed step size h"),
    };
    // An ω that was found from the first state is in a later list.
    let omega = if settings.seeks_omega {
        0.0
    } else {
        settings.parameters.omega
    };
    [
        (settings.epsilon.to_bits(), "it has another scalar type"),
        (len as u64, "it belongs to a system of another size"),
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

/// The numbers that `exchange` visits, after a `first` one.
fn listed(first: f64, exchange: impl FnOnce(&mut Visitor<'_>)) -> Vec<f64> {
    let mut list = alloc::vec![first];
    exchange(&mut |value| {
        list.push(value);
        value
    });
    list
}

/// The header and the counts are followed by seven lists: the state's high and low parts, the last step's first state
/// and its γ, the warm start, the scalars that version 2 added, and those of events, which version 3 added.
fn save(
    setup: &Setup,
    fingerprint: u64,
    (mut trajectory, stride): (Trajectory<'_>, usize),
    mut events: EventState,
) -> Checkpoint {
    let (mut status, len) = (*trajectory.status, trajectory.vectors.len);
    let (clock, size) = (status.clock, status.last_size());
    let mut words = Vec::from(header(setup, fingerprint, len).map(|(word, _)| word));
    words.extend([clock.start, clock.origin.hi, size, events.cursor].map(f64::to_bits));
    words.push(clock.count);
    words.extend(status.stats.counts().map(|count| *count));
    let mut lists = Vec::from_iter(trajectory.vectors.state.chunks(len).map(<[f64]>::to_vec));
    lists.push(
        trajectory
            .vectors
            .gamma
            .chunks(stride)
            .flat_map(|row| &row[..len])
            .copied()
            .collect(),
    );
    lists.push(listed(WARM_LAYOUT, |visit| {
        exchange_warm(trajectory.reborrow(), visit)
    }));
    let has_own_gamma = matches!(status.last_step, LastStep::Whole(_) | LastStep::Short(_));
    lists.push(alloc::vec![
        clock.origin.lo,
        clock.h,
        if has_own_gamma { 0.0 } else { size },
        status.is_outdated.into(),
        status.energy,
        status.stats.rejected as f64,
        setup.settings.parameters.omega,
    ]);
    lists.push(listed(clock.shown.unwrap_or(f64::INFINITY), |visit| {
        exchange_events(&mut events, visit)
    }));
    for numbers in lists {
        words.push(numbers.len() as u64);
        words.extend(numbers.into_iter().map(f64::to_bits));
    }
    Checkpoint::new(setup.family.name(), &words)
}

/// Reads a checkpoint into a new `trajectory`. Returns the run's ω, and the state of its events.
fn load(
    solver: &mut StageSolver<'_>,
    mut trajectory: Trajectory<'_>,
    checkpoint: &Checkpoint,
) -> Result<(f64, EventState), Error> {
    let (setup, layout, len) = (solver.setup, solver.cache.layout, trajectory.vectors.len);
    let mut words = checkpoint.words()?;
    if checkpoint.method != setup.family.name() {
        return Err(refusal("it belongs to another method"));
    }
    for (expected, reason) in header(setup, solver.kernel.system().fingerprint(), len) {
        if words.take()? != [expected] {
            return Err(refusal(reason));
        }
    }
    let [start, origin, size, cursor] = words.take()?.map(f64::from_bits);
    let [count, counts @ ..] = words.take::<5>()?;
    for part in trajectory.vectors.state.chunks_mut(len) {
        part.copy_from_slice(&words.numbers(Some(len))?);
    }
    let gamma = words.numbers(Some(layout.r * len))?;
    for (row, numbers) in trajectory
        .vectors
        .gamma
        .chunks_mut(layout.stride)
        .zip(gamma.chunks(len))
    {
        row[..len].copy_from_slice(numbers);
    }
    let warm = words.numbers(None)?;
    let mut events = EventState::at(cursor);
    let mut since = |version, len| {
        if checkpoint.version < version {
            Ok(Vec::new())
        } else {
            words.numbers(Some(len))
        }
    };
    let scalars = since(2, 7)?;
    let mut of_events = since(
        3,
        listed(0.0, |visit| exchange_events(&mut events, visit)).len(),
    )?
    .into_iter();

    let (status, mut parameters, mut has_own_gamma) =
        (&mut *trajectory.status, setup.settings.parameters, true);
    (
        status.clock.start,
        status.clock.origin.hi,
        status.clock.count,
    ) = (start, origin, count);
    if let [lo, h, other_size, is_outdated, energy, rejected, omega] = scalars[..] {
        (status.clock.origin.lo, status.clock.h, parameters.omega) = (lo, h, omega);
        (has_own_gamma, status.is_outdated, status.energy) =
            (other_size == 0.0, is_outdated != 0.0, energy);
        status.stats.rejected = rejected as u64;
    }
    (status.stats.counts().into_iter().zip(counts)).for_each(|(count, stored)| *count = stored);
    status.clock.shown = of_events.next().filter(|time| time.is_finite());
    exchange_events(&mut events, &mut |_| of_events.next().unwrap_or_default());
    status.last_step = match size {
        0.0 => LastStep::None,
        h if !has_own_gamma => LastStep::Polynomial(h),
        h if h == status.clock.h => LastStep::Whole(Unknowns::Gamma),
        h => {
            let tables = with_pairs(solver.pairs.len(), |pairs| {
                setup.family.tables(parameters.with_h(h), layout.cpu, pairs)
            })?;
            solver.cache.short_shape = tables.shape;
            LastStep::Short(h)
        }
    };
    status.warm_start = matches!(status.last_step, LastStep::Whole(_)).then_some(Unknowns::Gamma);
    let our_warm = listed(WARM_LAYOUT, |visit| {
        exchange_warm(trajectory.reborrow(), visit)
    });
    if warm.len() == our_warm.len() && warm[0] == WARM_LAYOUT {
        let mut numbers = warm[1..].iter().copied();
        exchange_warm(trajectory, &mut |_| numbers.next().unwrap_or_default());
    }
    solver.cache.dense_step = None;
    Ok((parameters.omega, events))
}
