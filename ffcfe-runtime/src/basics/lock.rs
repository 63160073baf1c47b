//! Lets a shared stepper work, as it must to find a state within an adaptive step.
//!
//! That calls the user's closure, which is `FnMut`, so only one call can be in it at a time. If the closure hands
//! work to a thread pool, the pool may start another call on the same stepper before it returns, and neither could
//! ever finish. So with `std`, a call that would wait for its own thread is turned away, and then so are all that
//! wait with it. They also give up if the lock does not change hands for a long time.

use core::ops::DerefMut;

/// A spin lock needs no `std`. A target without atomics has no threads to share with.
#[cfg(target_has_atomic = "8")]
type Cell<T> = spin::mutex::SpinMutex<T>;
#[cfg(not(target_has_atomic = "8"))]
type Cell<T> = core::cell::RefCell<T>;

#[cfg(feature = "std")]
const TIMEOUT: core::time::Duration = core::time::Duration::from_secs(10);

/// The last call that took the lock.
#[cfg(feature = "std")]
#[derive(Clone, Copy, Default)]
struct Holder {
    number: u64,
    /// An address that is its thread's own. A `ThreadId` may allocate.
    thread: usize,
    is_stuck: bool,
}

pub struct Lock<T> {
    cell: Cell<T>,
    #[cfg(feature = "std")]
    holder: Cell<Holder>,
}

impl<T> Lock<T> {
    #[inline(always)]
    pub fn new(value: T) -> Self {
        Self {
            cell: Cell::new(value),
            #[cfg(feature = "std")]
            holder: Cell::default(),
        }
    }

    /// Costs nothing.
    #[inline(always)]
    pub fn get_mut(&mut self) -> &mut T {
        self.cell.get_mut()
    }

    pub fn lock(&self) -> impl DerefMut<Target = T> {
        #[cfg(feature = "std")]
        return self
            .lock_unless_stuck(false)
            .expect("it waits for as long as it takes");
        #[cfg(all(not(feature = "std"), target_has_atomic = "8"))]
        return self.cell.lock();
        #[cfg(not(target_has_atomic = "8"))]
        self.cell.borrow_mut()
    }

    /// The lock, for a call that `may_get_stuck` in a closure; none if another call has.
    #[cfg(feature = "std")]
    pub fn lock_unless_stuck(&self, may_get_stuck: bool) -> Option<impl DerefMut<Target = T>> {
        std::thread_local!(static MARK: u8 = const { 0 });
        let thread = MARK.with(|mark| core::ptr::from_ref(mark).addr());
        let mut waiting = None;
        loop {
            let mut holder = self.holder.lock();
            if let Some(guard) = self.cell.try_lock() {
                *holder = Holder {
                    number: holder.number + 1,
                    thread,
                    is_stuck: false,
                };
                return Some(guard);
            }
            waiting.take_if(|(number, _)| *number != holder.number);
            let (_, since) =
                waiting.get_or_insert_with(|| (holder.number, std::time::Instant::now()));
            holder.is_stuck |=
                may_get_stuck && (holder.thread == thread || since.elapsed() > TIMEOUT);
            if may_get_stuck && holder.is_stuck {
                return None;
            }
            drop(holder);
            std::thread::yield_now();
        }
    }

    #[cfg(not(feature = "std"))]
    pub fn lock_unless_stuck(&self, _: bool) -> Option<impl DerefMut<Target = T>> {
        Some(self.lock())
    }
}

// A panic in a closure leaves only scratch memory half done, so the stepper is as safe as without a lock.
impl<T> core::panic::RefUnwindSafe for Lock<T> {}
